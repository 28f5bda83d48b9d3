/* Runs a controller in state space against x+ = a x + b (u + load), y = c x. It reads the number of
 * states, a, b, c, the steps of the ADCs and of the DACs, and the initial state. Then it reads any
 * number of stretches, each a number of samples, the references and the loads. It prints y and u at
 * every sample. */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "controller.h"

#define P CONTROLLER_MEASUREMENTS
#define M CONTROLLER_COMMANDS
#define MAX_STATES 8

static void take(double *values, int count)
{
    int i;

    for (i = 0; i < count; i++)
        if (scanf("%lf", &values[i]) != 1)
            exit(0);
}

static double dot(const double *row, const double *column, int count)
{
    return count == 0 ? 0 : row[0] * column[0] + dot(row + 1, column + 1, count - 1);
}

static double convert(double value, double step)
{
    return step > 0 ? rint(value / step) * step : value;
}

static controller_input store(double value, int frac_bits)
{
    return (controller_input)fmax(INT32_MIN, fmin(INT32_MAX, rint(ldexp(value, frac_bits))));
}

int main(void)
{
    static const int input_bits[] = CONTROLLER_INPUT_FRAC_BITS, output_bits[] = CONTROLLER_OUTPUT_FRAC_BITS;
    double a[MAX_STATES * MAX_STATES], b[MAX_STATES * M], c[P * MAX_STATES], x[MAX_STATES], next[MAX_STATES];
    double count, adc_step, dac_step, r[P], load[M], u[M];
    controller_input reference[P], measurement[P];
    controller_output command[M];
    controller_state state;
    int n, i;

    take(&count, 1);
    n = (int)count;
    take(a, n * n), take(b, n * M), take(c, P * n);
    take(&adc_step, 1), take(&dac_step, 1), take(x, n);
    controller_init(&state);
    for (;;) {
        take(&count, 1), take(r, P), take(load, M);
        for (; count > 0; count--) {
            for (i = 0; i < P; i++) {
                const double y = dot(c + i * n, x, n);
                reference[i] = store(r[i], input_bits[i]);
                measurement[i] = store(convert(y, adc_step), input_bits[i]);
                printf("%.17g ", y);
            }
            controller_step(&state, reference, measurement, command);
            for (i = 0; i < M; i++) {
                u[i] = ldexp(command[i], -output_bits[i]);
                printf("%.17g ", u[i]);
                u[i] = convert(u[i], dac_step) + load[i];
            }
            for (i = 0; i < n; i++)
                next[i] = dot(a + i * n, x, n) + dot(b + i * M, u, M);
            for (i = 0; i < n; i++)
                x[i] = next[i];
        }
    }
}
