/* Traffic for faults to act upon:  traffic post|send COUNT PERIOD

   Every PERIOD microseconds, COUNT times, each node sends a message to every
   other, and passes two fault points.  It prints what it saw, for injection.t:

       sent FROM TO SERIAL BEFORE AFTER      got FROM TO BYTES TIME
       point NODE NAME BYTES BEFORE AFTER    done NODE

   A message is its serial number four times over, so that it can be known even
   when damaged.  The data at a point are eight zero bytes between two guards. */
#include "check.h"

enum { MOST_NODES = 8 };

static const char *in_hex(char *text, const void *bytes, int size) {
  *text = '\0';
  for (int k = 0; k < size; k++)
    snprintf(text + 2 * k, 3, "%02x", ((const uint8_t *)bytes)[k]);
  return text;
}

/* Each link runs one way, and its request number is the sender's. */
static LinkCB_t *open_link(int other, int sender) {
  int error = 0;
  LinkCB_t *link = EPX_OpenLink(other, sender, &error);
  REQUIRE(link != NULL);
  return link;
}

static int hear(void *whom) {
  int from = *(int *)whom, size;
  LinkCB_t *link = open_link(from, from);
  uint8_t bytes[16];
  char text[2 * sizeof bytes + 1];
  while ((size = RecvLink(link, bytes, sizeof bytes)) >= 0)
    printf("got %d %d %s %u\n", from, self(), in_hex(text, bytes, size), TimeNow());
  return 0;
}

static void tell(LinkCB_t *link, int to, int serial, bool synchronous) {
  uint8_t bytes[8], copy[8];
  for (int k = 0; k < 8; k++) bytes[k] = (uint8_t)(k % 2 ? serial : serial >> 8);
  memcpy(copy, bytes, sizeof copy);
  unsigned before = TimeNow();
  int size = (synchronous ? SendLink : EPX_Post)(link, bytes, sizeof bytes);
  REQUIRE(memcmp(bytes, copy, sizeof copy) == 0);
  REQUIRE(size == sizeof bytes || size == EPX_EBROKEN);
  if (size > 0) printf("sent %d %d %d %u %u\n", self(), to, serial, before, TimeNow());
}

static void pass_point(const char *name) {
  uint8_t bytes[10] = {0};
  char text[2 * sizeof bytes + 1];
  unsigned before = TimeNow();
  EPX_FaultPoint(name, bytes + 1, 8);
  printf("point %d %s %s %u %u\n", self(), name, in_hex(text, bytes, sizeof bytes),
         before, TimeNow());
}

static void talk(bool synchronous, int count, unsigned period) {
  LinkCB_t *links[MOST_NODES] = {NULL};
  for (int k = 0; k < nodes(); k++)
    if (k != self()) links[k] = open_link(k, self());
  for (int serial = 0; serial < count; serial++) {
    TimeWait(TimeNow() + period);
    for (int k = 0; k < nodes(); k++)
      if (k != self()) tell(links[k], k, serial, synchronous);
    pass_point("alpha");
    pass_point("beta");
  }
  for (int k = 0; k < nodes(); k++)
    if (k != self()) BreakLink(links[k]);
}

int main(int argc, char *argv[]) {
  REQUIRE(argc == 4 && nodes() <= MOST_NODES);
  Thread_t *hearers[MOST_NODES] = {NULL};
  int senders[MOST_NODES];
  for (int k = 0; k < nodes(); k++) {
    senders[k] = k;
    if (k != self()) hearers[k] = spawn(hear, &senders[k]);
  }
  talk(strcmp(argv[1], "send") == 0, (int)strtol(argv[2], NULL, 10),
       (unsigned)strtol(argv[3], NULL, 10));
  for (int k = 0; k < nodes(); k++)
    if (k != self()) join(hearers[k]);
  printf("done %d\n", self());
  return 0;
}
