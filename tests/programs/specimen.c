/* Small behaviours for epxrun to replay, diagnose and draw:

       specimen NAME [WORD...]

   They print what they see, and leave the judging to seeds.t, injection.t,
   diagnosis.t and chart.t. */
#include "check.h"

#include <inttypes.h>
#include <signal.h>
#include <sys/resource.h>

static char **words;

/* Order. */

static Semaphore_t turnstile;
static unsigned tickets;

static int take_tickets(void *name) {
  for (int k = 0; k < 4; k++) {
    Wait(&turnstile);
    fprintf(k % 2 ? stderr : stdout, "node %d %s has ticket %u at %u\n", self(),
            (const char *)name, tickets++, TimeNow());
    Signal(&turnstile);
  }
  return 0;
}

/* Threads, a farm, random numbers and both kinds of output, all at once. */
static void medley(void) {
  static char left[] = "left", right[] = "right";
  InitSem(&turnstile, 1);
  Thread_t *a = spawn(take_tickets, left), *b = spawn(take_tickets, right);
  VotingFarm_t *farm = start_farm(1, VF_distance_double, 0.05);
  for (int round = 1; round <= 4; round++) {
    TimeWait(TimeNow() + (unsigned)(EPX_Random() % 1000));
    VF_result_t r = vote_on(farm, round);
    printf("node %d round %d agreed %" PRIx64 " at %u\n", self(), round, r.agreed, TimeNow());
  }
  VF_free(farm);
  join(a);
  join(b);
}

/* Node 0 prints the others in the order in which their messages come. */
static void race(void) {
  REQUIRE(nodes() == 4);
  if (self() != 0) {
    LinkCB_t *link = link_to(0, 1);
    TimeWait(1000);
    post_int(link, self());
    receive_int(link);
    return;
  }
  LinkCB_t *links[3];
  Option_t options[3];
  for (int k = 0; k < 3; k++) options[k] = ReceiveOption(links[k] = link_to(k + 1, 1));
  for (int k = 0; k < 3; k++) printf("%d", receive_int(links[SelectList(3, options)]));
  printf("\n");
  for (int k = 0; k < 3; k++) post_int(links[k], 0);
}

static void greet(void) { printf("%d\n", self()); }

/* Time. */

static void long_timeouts(void) {
  LinkCB_t *link = link_to(1 - self(), 1);
  for (int k = 0; k < 100; k++)
    REQUIRE(Select(2, ReceiveOption(link), TimeAfterOption(in_ms(10000))) == 1);
  printf("%u\n", TimeNow());
  meet(1 - self());
}

static void wait_10ms(void) {
  unsigned before = TimeNow();
  TimeWait(before + 10000);
  printf("%u %u\n", before, TimeNow());
}

/* A synchronous message at time 0, and a posted one at 1 s. */
static void costs(void) {
  LinkCB_t *link = link_to(1 - self(), 1);
  if (self() == 0) send_int(link, 0);
  else receive_int(link);
  unsigned first = TimeNow();
  TimeWait(CLOCK_TICK);
  if (self() == 0) post_int(link, 0);
  else receive_int(link);
  printf("%s %u %u\n", self() ? "receiver" : "sender", first, TimeNow() - CLOCK_TICK);
}

/* Node 0 never waits, but polls in three ways; node 1 posts at 20 and 30 ms. */
static void polling(void) {
  LinkCB_t *link = link_to(1 - self(), 1);
  int value;
  if (self() == 1) {
    for (unsigned t = 20000; t <= 30000; t += 10000) TimeWait(t), post_int(link, 0);
    return;
  }
  while (TimeNow() < 10000) continue;
  printf("%u\n", TimeNow());
  while (EPX_Take(link, &value, sizeof value) == EPX_EAGAIN) continue;
  printf("%u\n", TimeNow());
  while (!ready(ReceiveOption(link))) continue;
  printf("%u\n", TimeNow());
}

static void dice(void) {
  for (int k = 0; k < 256; k++) printf("%d %016" PRIx64 "\n", self(), EPX_Random());
}

/* Failing. */

/* Fails for about half of all seeds, and shows its words in hexadecimal. */
static void gamble(void) {
  uint64_t luck = EPX_Random();
  printf("luck %" PRIu64 " words", luck % 1000000);
  for (char **w = words; *w; w++) {
    printf(" :");
    for (const char *p = *w; *p; p++) printf("%02x", (unsigned char)*p);
  }
  printf("\n");
  exit((int)(luck % 2));
}

static void node_1_fails(void) {
  for (int k = 0; self() == 0 && k < nodes(); k++)
    if (EPX_Faulty(k)) printf("faulty %d\n", k);
  exit(self() == 1 ? 3 : 0);
}

/* Node 1 posts ten messages; node 0 expects three, and then silence. */
static void three_of_ten(void) {
  LinkCB_t *link = link_to(1 - self(), 1);
  for (int k = 0; self() == 1 && k < 10; k++) post_int(link, k);
  for (int k = 0; self() == 0 && k < 3; k++) printf("%d ", receive_int(link));
  printf("%s\n", stays_quiet(link) ? "silence" : "more");
}

static void send_in_a_ring(void) {
  LinkCB_t *next = EPX_OpenLink((self() + 1) % nodes(), 1, &(int){0});
  link_to((self() + nodes() - 1) % nodes(), 1);
  TimeWait(5000);
  send_int(next, 0);
}

static int wait_at_turnstile(void *unused) {
  Wait(&turnstile);
  return unused != NULL;
}

/* Each of five nodes gets stuck in its own way, but for the last. */
static void tangle(void) {
  if (self() == 0) {
    LinkCB_t *one = link_to(1, 1), *two = link_to(2, 1);
    Select(2, ReceiveOption(one), ReceiveOption(two));
  } else if (self() == 1) receive_int(link_to(0, 1));
  else if (self() == 2) {
    link_to(0, 1);
    InitSem(&turnstile, 0);
    join(spawn(wait_at_turnstile, NULL));
  } else if (self() == 3) link_to(0, 7);
}

/* Node 1 dies before round 3.  Any sanitizer is kept from the signal. */
static void segfault(void) {
  VotingFarm_t *farm = start_farm(1, VF_distance_double, PATIENT);
  for (int round = 1; round <= 4; round++) {
    if (self() == 1 && round == 3) {
      setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
      signal(SIGSEGV, SIG_DFL);
      raise(SIGSEGV);
    }
    VF_result_t r = vote_on(farm, round);
    printf("node %d round %d %s, absent %" PRIx64 "\n", self(), round,
           voted(r, round) ? "right" : "wrong", r.absent);
  }
  VF_free(farm);
}

static void spin(void) {
  static atomic_bool never;
  LinkCB_t *link = link_to(1 - self(), 1);
  if (self() == 0) receive_int(link);
  TimeWait(in_ms(1));
  printf("spinning\n");
  while (!never) continue;
}

/* Drawing. */

static void annotate(void) {
  for (char **w = words; *w; w++) EPX_Trace("remark", "%s", *w);
  EPX_Trace("<odd&kind>", "last");
}

int main(int argc, char *argv[]) {
  static const Scenario table[] = {
      {"medley", medley},     {"race", race},
      {"greet", greet},       {"long-timeouts", long_timeouts},
      {"wait", wait_10ms},    {"costs", costs},
      {"polling", polling},   {"dice", dice},
      {"gamble", gamble},     {"node-1-fails", node_1_fails},
      {"tangle", tangle},     {"three-of-ten", three_of_ten},
      {"segfault", segfault}, {"ring", send_in_a_ring},
      {"spin", spin},         {"annotate", annotate}};
  for (int k = 0; argc > 1 && k < COUNT(table); k++)
    if (strcmp(argv[1], table[k].name) == 0) {
      words = argv + 2;
      table[k].run();
      return 0;
    }
  return run_scenario(table, COUNT(table), NULL);
}
