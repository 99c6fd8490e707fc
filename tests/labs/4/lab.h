/* Lab 4: crash or slow? The rig has main; your file has these. */
#include "../rig.h"

enum { HOLD = -1 }; /* leave the valve as it is */

extern const double timeout; /* in seconds */

/* The setting for this node's valve, or HOLD, given the vote and our own input. */
int setting(const VF_result_t *result, int mine);
