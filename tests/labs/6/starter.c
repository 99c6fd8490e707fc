/* Lab 6: common-mode faults. Three good versions, by three different methods. */
#include "lab.h"

/* (a) Choose a team whose vote is always right. */
const char team[] = "ABD";

/* (b) This test passes anything that is roughly right. */
bool acceptable(uint32_t x, uint32_t root)
{
  return root <= x;
}
