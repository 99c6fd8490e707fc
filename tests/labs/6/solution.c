/* Lab 6: common-mode faults. No two of these versions fail on the same input. */
#include "lab.h"

const char team[] = "ACE";

bool acceptable(uint32_t x, uint32_t root)
{
  uint64_t r = root; /* the square of 65536 needs 33 bits */
  return r * r <= x && x < (r + 1) * (r + 1);
}
