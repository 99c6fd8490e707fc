/* Lab 1: triple redundancy. As it stands, each node believes its own sensor. */
#include "lab.h"

int main(void)
{
  /* (a) Open a farm, add every node to it, and run it. */
  for (int round = 1; round <= ROUNDS; round++) {
    int mine = read_sensor(round);
    /* (b) Vote on mine, and deliver the vote in its place. */
    /* (c) Name the culprits, in place of the 0. */
    deliver(mine, 0);
  }
  /* (d) Free the farm. */
  return 0;
}
