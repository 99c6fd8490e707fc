/* Shows how links behave between nodes.  The nodes check themselves, and share
   nothing but links, not even a clock, so any transport must pass. */
#include "check.h"

#include <signal.h>

enum { MAIN = 1, SIDE = 2, FILLER = 0xEE, BIG = 5 * 1024 * 1024 + 3 };

static int other(void) { return 1 - self(); }

/* No short period, so a piece that is lost, repeated or moved shows. */
static unsigned char pattern(int size, int k) {
  return (unsigned char)((unsigned)(k + size) * 2654435761u >> 24);
}

static int send_pattern(LinkCB_t *link, int size) {
  unsigned char *data = malloc((size_t)size + 1);
  REQUIRE(data != NULL);
  for (int k = 0; k < size; k++) data[k] = pattern(size, k);
  int sent = SendLink(link, data, size);
  free(data);
  return sent;
}

/* Whether a message of that size fills the room as far as it should, and no
   byte beyond. */
static bool receives_pattern(LinkCB_t *link, int size, int room) {
  int expected = size < room ? size : room, total = room + 16;
  unsigned char *data = malloc((size_t)total);
  REQUIRE(data != NULL);
  memset(data, FILLER, (size_t)total);
  bool right = RecvLink(link, data, room) == expected;
  for (int k = 0; right && k < total; k++)
    right = data[k] == (k < expected ? pattern(size, k) : FILLER);
  free(data);
  return right;
}

static bool receive_fails(LinkCB_t *link) {
  int value;
  return RecvLink(link, &value, sizeof value) < 0;
}

static bool send_fails(LinkCB_t *link) { return send_pattern(link, 4) < 0; }

static void sizes(void) {
  static const int list[] = {0,    1,     0,     0,     7,     8,   4095, 4096,
                             4097, 16383, 16384, 16385, 65536, BIG, 1};
  LinkCB_t *link = link_to(other(), MAIN);
  for (int sender = 0; sender < 2; sender++)
    for (int k = 0; k < COUNT(list); k++) {
      int size = list[k];
      check(self() == sender ? send_pattern(link, size) == size
                             : receives_pattern(link, size, size + 100),
            "a message of %d bytes arrives whole and alone", size);
    }
  check_int(BreakLink(link), 0, "BreakLink gives 0");
}

static void cut_short(void) {
  static const struct {
    int size, room;
  } list[] = {{100, 10}, {100, 0}, {1000000, 10}, {1000000, 70001}};
  LinkCB_t *link = link_to(other(), MAIN);
  for (int k = 0; k < COUNT(list); k++) {
    int size = list[k].size, room = list[k].room;
    if (self() == 0) {
      REQUIRE(send_pattern(link, size) >= 0);
      send_int(link, k);
    } else {
      check(receives_pattern(link, size, room), "%d bytes are cut to %d", size,
            room);
      check_int(receive_int(link), k, "the rest is dropped");
    }
  }
  BreakLink(link);
}

/* Node 0 reports on the side link as soon as each of its calls returns. */
static void synchronous(void) {
  LinkCB_t *side = link_to(other(), SIDE), *link;
  if (self() == 0) {
    link = link_to(1, MAIN);
    post_int(side, 1);
    send_int(link, 42);
    post_int(side, 2);
  } else {
    check(stays_quiet(side), "ConnectLink waits for the other side");
    link = link_to(0, MAIN);
    check_int(receive_int(side), 1, "and then returns");
    REQUIRE(comes(ReceiveOption(link)));
    check(stays_quiet(side), "SendLink waits, though Select saw the message");
    check_int(receive_int(link), 42, "Select consumed nothing");
    check_int(receive_int(side), 2, "SendLink returns once it is taken");
  }
  BreakLink(link);
  BreakLink(side);
}

static void make_and_get(void) {
  for (int maker = 0; maker < 2; maker++) {
    int error = 0;
    LinkCB_t *link = self() == maker ? MakeLink(other(), MAIN, &error)
                                     : GetLink(other(), MAIN, &error);
    REQUIRE(link != NULL);
    if (self() == 0) send_int(link, 10 + maker);
    else
      check_int(receive_int(link), 10 + maker, "MakeLink pairs with GetLink");
    BreakLink(link);
  }
}

static void reuse(void) {
  int wrong = 0;
  for (int k = 0; k < 3000; k++) {
    LinkCB_t *link = link_to(other(), MAIN);
    if (self() == k % 2) send_int(link, k);
    else wrong += receive_int(link) != k;
    BreakLink(link);
  }
  check_int(wrong, 0, "one request number serves 3000 links in turn");
}

static LinkCB_t *open_link(int node, int request) {
  int error = 0;
  LinkCB_t *link = EPX_OpenLink(node, request, &error);
  REQUIRE(link != NULL);
  return link;
}

static void pairing(void) {
  static const int requests[] = {5, 5, 6, 5, 2147483647};
  static const int asking_order[2][5] = {{0, 1, 2, 3, 4}, {4, 2, 0, 1, 3}};
  LinkCB_t *links[COUNT(requests)];
  for (int k = 0; k < COUNT(links); k++) {
    int which = asking_order[self()][k];
    links[which] = open_link(other(), requests[which]);
    post_int(links[which], which);
  }
  for (int k = 0; k < COUNT(links); k++)
    check_int(receive_int(links[k]), k, "by request; first come, first served");
  for (int k = 0; k < COUNT(links); k++) BreakLink(links[k]);
}

static void clique(void) {
  int wrong = 0;
  for (int k = 0; k < nodes(); k++) {
    if (k == self()) continue;
    LinkCB_t *link = link_to(k, MAIN);
    if (self() < k) send_int(link, 100 * self() + k);
    wrong += receive_int(link) != 100 * k + self();
    if (self() > k) send_int(link, 100 * self() + k);
    BreakLink(link);
  }
  check_int(wrong, 0, "every node reaches every other under one request");
}

enum { STREAM = 500 };
static int stream_size(int k) { return k * 97 % 20000; }

static int send_stream(void *link) {
  int wrong = 0;
  for (int k = 0; k < STREAM; k++)
    wrong += send_pattern(link, stream_size(k)) != stream_size(k);
  return wrong;
}

static void duplex(void) {
  LinkCB_t *link = link_to(other(), MAIN);
  Thread_t *sender = spawn(send_stream, link);
  int wrong = 0;
  for (int k = 0; k < STREAM; k++)
    wrong += !receives_pattern(link, stream_size(k), 20000);
  check_int(wrong + join(sender), 0, "a link runs both ways at once, in order");
  BreakLink(link);
}

static void choose_between(LinkCB_t *first, LinkCB_t *second) {
  Option_t options[] = {ReceiveOption(first), ReceiveOption(second)};
  for (int again = 0; again < 3; again++) {
    check_int(CondSelectList(2, options), -1, "nothing is ready yet");
    meet(2);
    check_int(SelectList(2, options), 1,
              "SelectList wakes for the second link");
    meet(1);
    REQUIRE(comes(options[0]));
    check_int(SelectList(2, options), 0, "of two, it takes the lower index");
    check_int(Select(2, options[1], options[0]), 0, "whichever link that is");
    check(receive_int(first) == 1 && receive_int(second) == 2,
          "both messages are still there");
  }
}

static void selecting(void) {
  if (self() == 0) {
    LinkCB_t *first = link_to(1, MAIN), *second = link_to(2, MAIN);
    choose_between(first, second);
    meet_all();
    BreakLink(first);
    BreakLink(second);
    return;
  }
  LinkCB_t *link = link_to(0, MAIN);
  for (int again = 0; again < 3; again++) {
    meet(0);
    send_int(link, self());
  }
  meet_all();
  BreakLink(link);
}

static void stop_and_break(void) {
  LinkCB_t *stopped = link_to(other(), MAIN), *broken = link_to(other(), SIDE);
  if (self() == 0) {
    check(receive_fails(stopped),
          "StopLink makes the other end's receive fail");
    check(send_fails(broken), "BreakLink ends a send that is waiting");
    check_int(receive_int(broken), 7, "what came before is still delivered");
    check(receive_fails(broken), "and then a receive fails");
    check(ready(ReceiveOption(broken)), "a broken link is ready for Select");
    BreakLink(broken);
  } else {
    TimeWait(in_ms(20));
    StopLink(stopped);
    post_int(broken, 7);
    REQUIRE(comes(ReceiveOption(broken)));
    BreakLink(broken);
  }
  meet(other());
  BreakLink(stopped);
}

static void outlive_node_1(LinkCB_t *link, LinkCB_t *side) {
  int value = 0, error = 0;
  LinkCB_t *unanswered = open_link(1, 3);
  check(send_pattern(side, BIG) < 0, "a waiting send fails when the node goes");
  for (int k = 0; k < 3; k++)
    check_int(receive_int(link), k, "what it sent before is delivered");
  check(receive_fails(link), "then RecvLink fails");
  check(ready(ReceiveOption(link)), "Select does not wait for it");
  check(send_fails(link), "SendLink fails");
  check_int(EPX_Take(link, &value, 4), EPX_EBROKEN, "EPX_Take fails");
  check_int(EPX_Post(link, &value, 4), EPX_EBROKEN, "EPX_Post fails");
  check_int(EPX_SendBy(link, &value, 4, in_ms(20000)), EPX_EBROKEN,
            "EPX_SendBy fails");
  check_int(EPX_AwaitLink(unanswered, in_ms(20000)), EPX_EBROKEN,
            "EPX_AwaitLink fails");
  check(!ConnectLink(1, 4, &error) && error < 0, "ConnectLink fails");
  BreakLink(unanswered);
  BreakLink(link);
  BreakLink(side);
}

/* Node 1 comes back from this with its links still open. */
static void peer_ends(void) {
  static LinkCB_t *volatile link, *volatile side; /* reachable, so no leak */
  link = link_to(other(), MAIN);
  side = link_to(other(), SIDE);
  if (self() == 0) {
    outlive_node_1(link, side);
    return;
  }
  for (int k = 0; k < 3; k++) post_int(link, k);
  REQUIRE(comes(ReceiveOption(side)));
}

static void peer_killed(void) {
  peer_ends();
  if (self() == 1) raise(SIGKILL);
}

static void open_early(void) {
  LinkCB_t *link;
  if (self() == 0) {
    link = open_link(1, MAIN);
    post_int(link, 11);
    unsigned start = TimeNow();
    check_int(EPX_AwaitLink(link, in_ms(30)), EPX_ETIMEOUT, "nobody answers");
    check(ms_since(start) >= 30, "EPX_AwaitLink waited until its deadline");
    meet(1);
    check_int(EPX_AwaitLink(link, in_ms(20000)), 0, "the link stayed open");
    check_int(receive_int(link), 12, "and works");
  } else {
    meet(0);
    link = link_to(0, MAIN);
    check_int(receive_int(link), 11, "a late node finds its message waiting");
    send_int(link, 12);
  }
  BreakLink(link);
}

enum { POSTED = 100 };

static void fill_link(LinkCB_t *link, LinkCB_t *side) {
  static int message[EPX_MAX_POST];
  check_int(EPX_Post(link, message, EPX_MAX_POST + 1), EPX_EINVAL,
            "an oversized post is refused");
  check(ready(EPX_RoomOption(link)), "an empty link has room");
  int answer;
  while ((answer = EPX_Post(link, message, POSTED)) == POSTED)
    REQUIRE(++message[0] < 100000);
  check_int(answer, EPX_EAGAIN, "a full link refuses, and does not wait");
  check(message[0] * POSTED > 8192 && message[0] * POSTED <= 16384,
        "it holds about 16 KiB");
  check(!ready(EPX_RoomOption(link)), "a full link has no room");
  send_int(side, message[0]);
  check(comes(EPX_RoomOption(link)), "reading makes room");
  receive_int(side);
  check_int(EPX_Post(link, message, EPX_MAX_POST), EPX_MAX_POST,
            "the largest post is accepted");
  check_int(EPX_Post(link, message, 0), 0, "and so is an empty one");
}

static void drain_link(LinkCB_t *link, LinkCB_t *side) {
  static int message[EPX_MAX_POST];
  int count = receive_int(side), wrong = 0;
  for (int k = 0; k < count; k++) {
    REQUIRE(comes(ReceiveOption(link)));
    wrong += EPX_Take(link, message, sizeof message) != POSTED || *message != k;
  }
  check_int(wrong, 0, "every accepted post arrives, in order");
  check_int(EPX_Take(link, message, sizeof message), EPX_EAGAIN,
            "the refused one does not, and EPX_Take does not wait");
  send_int(side, 0);
  check_int(RecvLink(link, message, sizeof message), EPX_MAX_POST,
            "the largest post arrives");
  check_int(RecvLink(link, message, sizeof message), 0,
            "the empty one arrives");
}

static void posting(void) {
  LinkCB_t *link = link_to(other(), MAIN), *side = link_to(other(), SIDE);
  if (self() == 0) fill_link(link, side);
  else drain_link(link, side);
  BreakLink(link);
  BreakLink(side);
}

static void offering(void) {
  LinkCB_t *link = link_to(other(), MAIN);
  int value = 21;
  if (self() == 0) {
    check(EPX_Offer(link, &value, sizeof value) >= 0,
          "EPX_Offer does not wait");
    check_int(Select(2, EPX_TakenOption(link), TimeAfterOption(in_ms(30))), 1,
              "the offer is not taken yet");
    meet(1);
    check(comes(EPX_TakenOption(link)), "Select wakes when it is");
  } else {
    meet(0);
    check_int(receive_int(link), value, "the offer arrives");
  }
  meet(other());
  BreakLink(link);
}

static void sending_by(void) {
  LinkCB_t *link = link_to(other(), MAIN);
  int first = 31, second = 32;
  if (self() == 0) {
    unsigned start = TimeNow();
    check_int(EPX_SendBy(link, &first, sizeof first, in_ms(30)), EPX_ETIMEOUT,
              "EPX_SendBy gives up");
    check(ms_since(start) >= 30, "but not before its deadline");
    meet(1);
    check_int(EPX_SendBy(link, &second, sizeof second, in_ms(20000)),
              sizeof second, "it gives the size when the message is taken");
  } else {
    meet(0);
    check_int(receive_int(link), first, "the late message stayed in the link");
    check_int(receive_int(link), second, "ahead of the next");
  }
  BreakLink(link);
}

static void bad_arguments(void) {
  static char data[EPX_MAX_POST + 1];
  int error = 0;
  check(!ConnectLink(-1, MAIN, &error) && error == EPX_EINVAL, "node -1");
  error = 0;
  check(!EPX_OpenLink(nodes(), MAIN, &error) && error == EPX_EINVAL,
        "a node beyond the last");
  check(SendLink(NULL, data, 1) < 0 && RecvLink(NULL, data, 1) < 0 &&
            EPX_Post(NULL, data, 1) < 0 && EPX_Take(NULL, data, 1) < 0 &&
            EPX_AwaitLink(NULL, TimeNow()) < 0 && BreakLink(NULL) < 0,
        "a null link");
  LinkCB_t *link = link_to(other(), MAIN);
  check(SendLink(link, data, -1) < 0 && RecvLink(link, data, -1) < 0,
        "a negative size");
  check(SendLink(link, NULL, 1) < 0 && RecvLink(link, NULL, 1) < 0,
        "a null buffer");
  check_int(EPX_SendBy(link, data, sizeof data, in_ms(10)), EPX_EINVAL,
            "too much for EPX_SendBy");
  post_int(link, self());
  check_int(receive_int(link), other(), "the link is none the worse");
  BreakLink(link);
}

int main(int argc, char **argv) {
  static const Scenario table[] = {{"sizes", sizes},
                                   {"cut-short", cut_short},
                                   {"synchronous", synchronous},
                                   {"make-and-get", make_and_get},
                                   {"reuse", reuse},
                                   {"pairing", pairing},
                                   {"clique", clique},
                                   {"duplex", duplex},
                                   {"selecting", selecting},
                                   {"stop-and-break", stop_and_break},
                                   {"peer-ends", peer_ends},
                                   {"peer-killed", peer_killed},
                                   {"open-early", open_early},
                                   {"posting", posting},
                                   {"offering", offering},
                                   {"sending-by", sending_by},
                                   {"bad-arguments", bad_arguments}};
  return run_scenario(table, COUNT(table), argv[argc - 1]);
}
