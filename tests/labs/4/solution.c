/* Lab 4: crash or slow? Wait longer than the worst skew; with no vote, do nothing. */
#include "lab.h"

const double timeout = 0.15; /* 40 ms of work, 60 ms of delay, and a margin */

int setting(const VF_result_t *result, int mine)
{
  (void)mine;
  return result->outcome == VF_SUCCESS ? *(const int *)result->vote : HOLD;
}
