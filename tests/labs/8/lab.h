/* Lab 8: passing and lasting faults. The rig has main; your file has the tuning. */
#include "../rig.h"

typedef struct {
  double decay, exclude_at, readmit_at;
} Tuning;

extern const Tuning tuning;
