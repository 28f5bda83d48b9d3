/* Fixed-point arithmetic for dssynth's harnesses.
 *
 * Define first:
 *   FX_INT_BITS    bits before the binary point, sign included; at least 2
 *   FX_FRAC_BITS   bits after it
 *   FX_GUARD_BITS  the bits by which a sum of FX_TERMs can exceed a word; at least 1
 *
 * A `fixed` holds its value times 2^FX_FRAC_BITS. A result that does not fit sets fx_overflowed,
 * which is never cleared, and FX_POSITIVE is false from then on. Every stability condition ends
 * in FX_POSITIVE, so an overflow cannot pass for stability.
 */
#ifndef DSSYNTH_FIXED_POINT_H
#define DSSYNTH_FIXED_POINT_H

#define FX_BITS (FX_INT_BITS + FX_FRAC_BITS)

typedef signed __CPROVER_bitvector[FX_BITS] fixed;
typedef signed __CPROVER_bitvector[FX_BITS + FX_GUARD_BITS] fixed_sum;
typedef unsigned __CPROVER_bitvector[FX_BITS] fx_size;
typedef unsigned __CPROVER_bitvector[FX_FRAC_BITS + 1] fx_fraction;
typedef unsigned __CPROVER_bitvector[FX_BITS + FX_FRAC_BITS] fx_product;

static int fx_overflowed = 0;

#define FX_ONE ((fixed)((fx_size)1 << FX_FRAC_BITS))

/* The whole number n times a constant. Exact; add such terms up and give the sum to fx_narrow. */
#define FX_TERM(n, constant) ((fixed_sum)((fixed_sum)(n) * (fixed_sum)(constant)))

#define FX_ADD(a, b) fx_narrow((fixed_sum)(a) + (fixed_sum)(b))
#define FX_SUB(a, b) fx_narrow((fixed_sum)(a) - (fixed_sum)(b))
#define FX_NEG(a) FX_SUB(0, a)
#define FX_ABS(a) fx_narrow((a) < 0 ? -(fixed_sum)(a) : (fixed_sum)(a))
#define FX_MUL(fraction, a) fx_mul(fraction, a)
#define FX_DIV(a, b) fx_div(a, b)
#define FX_POSITIVE(a) fx_positive(a)

static fixed fx_narrow(fixed_sum sum)
{
    fx_overflowed |= sum != (fixed)sum;
    return (fixed)sum;
}

static int fx_positive(fixed a)
{
    return a > 0 && !fx_overflowed;
}

/* fraction * a, rounded toward zero. Jury's table has no use for |fraction| > 1, so that counts as
 * an overflow, and the multiplier is the smaller for it. */
static fixed fx_mul(fixed fraction, fixed a)
{
    fixed factor = FX_ABS(fraction);
    fx_size size = (fx_size)FX_ABS(a);
    fixed product = (fixed)((fx_product)((fx_product)(fx_fraction)factor * size) >> FX_FRAC_BITS);

    fx_overflowed |= factor > FX_ONE;
    return (fraction < 0) != (a < 0) ? -product : product;
}

/* a / b, rounded toward zero. Unless |a| < b, it counts as an overflow.
 * This is long division, because a solver gets through it ten times faster than through CBMC's
 * own `/`, which makes it guess the quotient. */
static fixed fx_div(fixed a, fixed b)
{
    fx_size rest = (fx_size)FX_ABS(a);
    fx_size quotient = 0;
    int bit;

    fx_overflowed |= (fixed)rest >= b;
    for (bit = 0; bit < FX_FRAC_BITS; bit++) {
        fx_size doubled = rest << 1;
        quotient = quotient << 1 | (doubled >= (fx_size)b);
        rest = doubled >= (fx_size)b ? (fx_size)(doubled - (fx_size)b) : doubled;
    }
    return a < 0 ? -(fixed)quotient : (fixed)quotient;
}

#endif
