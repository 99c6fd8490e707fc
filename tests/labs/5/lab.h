/* Lab 5: synchronous links. The rig has main; your file has exchange. */
#include "../rig.h"

/* Node me, of n, has link[k] to each other node k, and knows value[me].
   Fill in the rest of value, using only SendLink and RecvLink. */
void exchange(int me, int n, LinkCB_t *link[], int value[]);
