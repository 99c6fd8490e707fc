/* Lab 7: a two-faced node. The rig has main, exchange and median. */
#include "../rig.h"

typedef struct {
  int value[VF_MAX_NTS];
} Message;

/* Send one message to all the other nodes; heard[k] is what node k sent to us,
   or for this node, our own message. Every node must call it equally often. */
void exchange(const Message *mine, Message heard[]);

/* The median of n values; if n is even, the lower of the middle two. */
int median(const int value[], int n);

/* Your file has this: from our own reading, the value that all shall use. */
int decide(int reading);
