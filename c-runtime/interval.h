/* Interval arithmetic on the numbers of fixed_point.h, rounded outward.
 *
 * Unless fx_overflowed is set, a result holds the exact result for every choice of real numbers
 * from the operands.
 */
#ifndef DSSYNTH_INTERVAL_H
#define DSSYNTH_INTERVAL_H

#include "fixed_point.h"

typedef struct {
    fixed lo, hi;
} interval;

/* The interval middle +- radius, while terms are still being added to it. */
typedef struct {
    fixed_sum middle, radius;
} interval_sum;

#define IV_START(sum, constant, spread) ((sum).middle = (constant), (sum).radius = (spread))

/* Adds the whole number n times (constant +- spread). Exact. */
#define IV_ADD_TERM(sum, n, constant, spread) \
    ((sum).middle += FX_TERM(n, constant), \
     (sum).radius += FX_TERM((n) < 0 ? -(fixed_sum)(n) : (fixed_sum)(n), spread))

#define IV_LOWER(sum) FX_SUB(fx_narrow((sum).middle), fx_narrow((sum).radius))
#define IV_UPPER(sum) FX_ADD(fx_narrow((sum).middle), fx_narrow((sum).radius))
#define IV_MAGNITUDE(sum) FX_ADD(FX_ABS((sum).middle), fx_narrow((sum).radius))
#define IV_FINISH(sum) iv_between(IV_LOWER(sum), IV_UPPER(sum))

#define IV_ADD(a, b) iv_between(FX_ADD((a).lo, (b).lo), FX_ADD((a).hi, (b).hi))
#define IV_SUB(a, b) iv_between(FX_SUB((a).lo, (b).hi), FX_SUB((a).hi, (b).lo))
#define IV_NEG(a) iv_between(FX_NEG((a).hi), FX_NEG((a).lo))
#define IV_MUL(fraction, a) iv_mul(fraction, a)
#define IV_DIV(a, b) iv_div(a, b)
#define IV_POSITIVE(a) FX_POSITIVE((a).lo)

#define IV_MIN(a, b) ((a) < (b) ? (a) : (b))
#define IV_MAX(a, b) ((a) > (b) ? (a) : (b))

static interval iv_between(fixed lo, fixed hi)
{
    interval result;

    result.lo = lo;
    result.hi = hi;
    return result;
}

/* FX_MUL and FX_DIV are off by less than the last place, so one more on each side is outward. */
static interval iv_outward(fixed lo, fixed hi)
{
    return iv_between(FX_SUB(lo, 1), FX_ADD(hi, 1));
}

static interval iv_mul(interval fraction, interval a)
{
    fixed p = FX_MUL(fraction.lo, a.lo), q = FX_MUL(fraction.lo, a.hi);
    fixed r = FX_MUL(fraction.hi, a.lo), s = FX_MUL(fraction.hi, a.hi);

    return iv_outward(IV_MIN(IV_MIN(p, q), IV_MIN(r, s)), IV_MAX(IV_MAX(p, q), IV_MAX(r, s)));
}

/* Unless every |a| is below every b, it counts as an overflow. */
static interval iv_div(interval a, interval b)
{
    return iv_outward(FX_DIV(a.lo, a.lo < 0 ? b.lo : b.hi), FX_DIV(a.hi, a.hi < 0 ? b.hi : b.lo));
}

#endif
