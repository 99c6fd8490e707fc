/* Lab 8: passing and lasting faults. A longer memory, and a higher threshold. */
#include "lab.h"

const Tuning tuning = {.decay = 0.96, .exclude_at = 4, .readmit_at = 2};
