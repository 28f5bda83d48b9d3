/* Prints the command for each stored error on standard input, at once, so that a loop can close. */

#include <stdio.h>

#include "controller.c"

int main(void)
{
    controller_state state;
    long long error;

    controller_init(&state);
    while (scanf("%lld", &error) == 1) {
        printf("%lld\n", (long long)controller_step(&state, (controller_input)error));
        fflush(stdout);
    }
    return 0;
}
