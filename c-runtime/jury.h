/* Jury's test: whether every root of a polynomial lies inside the unit circle.
 *
 * Include fixed_point.h or interval.h, whose arithmetic it then uses, and define first:
 *   ORDER      the polynomial's degree
 *   JURY_ROWS  how many rows of the table to test. With fewer than ORDER, passing is necessary
 *              for stability but not enough.
 */
#ifndef DSSYNTH_JURY_H
#define DSSYNTH_JURY_H

#ifdef DSSYNTH_INTERVAL_H
typedef interval number;
#define ARITHMETIC(operation) IV_##operation
#else
typedef fixed number;
#define ARITHMETIC(operation) FX_##operation
#endif

/* The polynomial to test, in descending powers. CBMC has no pointers to words of odd sizes. */
static number S[ORDER + 1];

static int jury_stable(void)
{
    number at_one, at_minus_one, room, ratio, product, row[ORDER + 1], next[ORDER + 1];
    int flip = !ARITHMETIC(POSITIVE)(S[0]);
    int stable, n, j;

    for (j = 0; j <= ORDER; j++) {
        next[j] = ARITHMETIC(NEG)(S[j]);
        row[j] = flip ? next[j] : S[j];
    }
    stable = ARITHMETIC(POSITIVE)(row[0]);

    at_one = at_minus_one = row[0];
    for (j = 1; j <= ORDER; j++) {
        at_one = ARITHMETIC(ADD)(at_one, row[j]);
        at_minus_one = j % 2 ? ARITHMETIC(SUB)(at_minus_one, row[j])
                             : ARITHMETIC(ADD)(at_minus_one, row[j]);
    }
    stable &= ARITHMETIC(POSITIVE)(at_one);       /* R1: S(1) > 0 */
    stable &= ARITHMETIC(POSITIVE)(at_minus_one); /* R2: (-1)^ORDER S(-1) > 0 */

    for (n = ORDER; n > ORDER - JURY_ROWS; n--) {
        /* R3 in the first row and R4 in the others: |last| < first. */
        room = ARITHMETIC(SUB)(row[0], row[n]);
        stable &= ARITHMETIC(POSITIVE)(room);
        room = ARITHMETIC(ADD)(row[0], row[n]);
        stable &= ARITHMETIC(POSITIVE)(room);
        if (n - 1 == ORDER - JURY_ROWS)
            break;

        /* The next row is row[j] - (last / first) * row[n - j]. */
        ratio = ARITHMETIC(DIV)(row[n], row[0]);
        for (j = 0; j < n; j++) {
            product = ARITHMETIC(MUL)(ratio, row[n - j]);
            next[j] = ARITHMETIC(SUB)(row[j], product);
        }
        for (j = 0; j < n; j++)
            row[j] = next[j];
    }
    return stable;
}

#endif
