/* Lab 8: passing and lasting faults. These are the agent's defaults. */
#include "lab.h"

const Tuning tuning = {.decay = 0.9, .exclude_at = 3, .readmit_at = 0.5};
