/* Lab 1: triple redundancy. Your file has main; the rig has these. */
#include "../rig.h"

enum { ROUNDS = 12 };

/* Wait for the round to begin, and read this node's sensor. */
int read_sensor(int round);

/* Act on a value. Bit k of culprits says that node k was wrong or absent. */
void deliver(int value, uint64_t culprits);
