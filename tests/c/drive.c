/*
 * Calls the controller once for each line on standard input, and prints the command at once, so that
 * a loop can close. A line is a letter and three numbers, of which the function takes the first:
 *
 *     s  step(error)                  t  track(reference, measurement)
 *     b  start(command, error)        k  start_tracking(command, reference, measurement)
 *     i  init()
 */

#include <stdio.h>

#include "controller.c"

int main(void)
{
    controller_state state;
    char function;
    long double a, b, c;

#if defined(FLUSH_TO_ZERO) && defined(__SSE__)
    __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 0x8040u);
#endif
    controller_init(&state);
    while (scanf(" %c %Lf %Lf %Lf", &function, &a, &b, &c) == 4) {
        controller_output command = 0;

        if (function == 's') {
            command = controller_step(&state, (controller_input)a);
        } else if (function == 't') {
            command = controller_track(&state, (controller_input)a, (controller_input)b);
        } else if (function == 'i') {
            controller_init(&state);
        } else if (function == 'b') {
            controller_start(&state, (controller_output)a, (controller_input)b);
        } else {
#ifdef WEIGHTED
            controller_start_tracking(&state, (controller_output)a, (controller_input)b,
                                      (controller_input)c);
#endif
        }
        printf("%.20Lg\n", (long double)command);
        fflush(stdout);
    }
    return 0;
}
