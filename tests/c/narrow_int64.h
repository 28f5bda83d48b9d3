/*
 * For C++: puts in the place of int64_t an integer that stops the program if any value or partial
 * result needs more than BITS bits.
 */

#include <stdint.h>
#include <stdlib.h>

struct Narrow {
    __int128 value;

    Narrow(__int128 x = 0) : value(x)
    {
        if (x < -((__int128)1 << (BITS - 1)) || x >= (__int128)1 << (BITS - 1)) {
            abort();
        }
    }
    explicit operator int32_t() const { return (int32_t)value; }
    Narrow operator-() const { return -value; }
};

#define FORWARD(result, op) \
    static inline result operator op(Narrow a, Narrow b) { return a.value op b.value; }

FORWARD(Narrow, +)
FORWARD(Narrow, -)
FORWARD(Narrow, *)
FORWARD(Narrow, /)
FORWARD(Narrow, %)
FORWARD(Narrow, &)
FORWARD(Narrow, >>)
FORWARD(bool, <)
FORWARD(bool, >)

#define int64_t Narrow
