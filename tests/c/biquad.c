/* Prints the post-shift and the coefficients of each CMSIS-DSP export, a line each. */

#include <stdio.h>

#include "controller_cmsis.h"

int main(void)
{
    int i;

    printf("%d", CONTROLLER_BIQUAD_Q31_POST_SHIFT);
    for (i = 0; i < 5; i++) {
        printf(" %ld", (long)controller_biquad_q31[i]);
    }
    printf("\n%d", CONTROLLER_BIQUAD_Q15_POST_SHIFT);
    for (i = 0; i < 6; i++) {
        printf(" %d", controller_biquad_q15[i]);
    }
    printf("\n");
    return 0;
}
