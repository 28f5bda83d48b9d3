//! The integer arithmetic of the emitted C, bit for bit.
