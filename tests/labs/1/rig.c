#include "lab.h"

static int last_round, last_reading;

int read_sensor(int round)
{
  await_round(round, PERIOD);
  last_round = round, last_reading = true_value(round);
  EPX_FaultPoint("sensor", &last_reading, sizeof last_reading);
  return last_reading;
}

void deliver(int value, uint64_t culprits)
{
  EPX_Trace("deliver", "delivers %d", value);
  printf("round %d, node %d: read %d, delivered %d, blamed %s\n", last_round, this_node(),
         last_reading, value, set_name(culprits));
}
