/* Lab 6: common-mode faults. The rig has main, and five versions, A to E, of
   the square root rounded down. Your file has these. */
#include "../rig.h"

/* Three different letters: the versions that nodes 0, 1 and 2 are to run. */
extern const char team[];

/* Is root the answer for x? A node abstains if its answer is not acceptable. */
bool acceptable(uint32_t x, uint32_t root);
