/* Shows the EPX calls that stay within a node: local links, waiting, time,
   threads, semaphores and the log. */
#include "check.h"

#include <inttypes.h>

enum { BIG = 3 * 1024 * 1024 };

static void identity(void) {
  GlobId_t id;
  check(GetGlobId(&id, NULL) != -1 && id.Processor == self(),
        "GetGlobId names this node");
  check_int(GetGlobId(NULL, NULL), -1, "and gives -1 on failure");
}

/* Returns each message to its sender, and at last their number. */
static int echo(void *link) {
  static char buffer[BIG];
  int size, count = 0;
  for (; (size = RecvLink(link, buffer, BIG)) >= 0; count++)
    REQUIRE(SendLink(link, buffer, size) == size);
  BreakLink(link);
  return count;
}

static void talk_to_echo(LinkCB_t *link, Thread_t *thread) {
  static const int sizes[] = {1, 0, 5000, BIG};
  static unsigned char out[BIG], in[BIG];
  for (unsigned k = 0; k < BIG; k++) out[k] = (unsigned char)(k % 251 + 1);
  for (int k = 0; k < COUNT(sizes); k++) {
    int size = sizes[k];
    check(SendLink(link, out, size) == size &&
              RecvLink(link, in, BIG) == size &&
              memcmp(in, out, (size_t)size) == 0,
          "%d bytes go there and back", size);
  }
  check_int(BreakLink(link), 0, "BreakLink gives 0");
  check_int(join(thread), COUNT(sizes), "and the other end's receive fails");
}

static void local_link(void) {
  LinkCB_t *ends[2];
  check_int(LocalLink(ends), 0, "LocalLink gives 0");
  talk_to_echo(ends[0], spawn(echo, ends[1]));
  check(LocalLink(NULL) < 0, "LocalLink refuses NULL");
}

static int connect_and_echo(void *request) {
  return echo(link_to(self(), *(int *)request));
}

static void self_link(void) {
  int request = 7;
  Thread_t *thread = spawn(connect_and_echo, &request);
  talk_to_echo(link_to(self(), request), thread);
}

static void selecting(void) {
  LinkCB_t *ends[2];
  REQUIRE(LocalLink(ends) == 0);
  Option_t message = ReceiveOption(ends[0]);
  Option_t past = TimeAfterOption(TimeNow() - CLOCK_TICK);
  Option_t future = TimeAfterOption(in_ms(1000000));
  Option_t list[] = {future, message, past};
  check_int(CondSelect(2, future, message), -1, "CondSelect: none is ready");
  check_int(CondSelectList(2, list), -1, "CondSelectList: none is ready");
  check_int(Select(3, future, message, past), 2, "a time past is ready");
  post_int(ends[1], 5);
  check_int(Select(3, future, message, past), 1, "Select: the lowest ready");
  check_int(SelectList(3, list), 1, "SelectList: the lowest ready");
  check_int(CondSelect(2, past, message), 0, "CondSelect: the lowest ready");
  check_int(CondSelectList(3, list), 1, "CondSelectList: the lowest ready");
  check_int(receive_int(ends[0]), 5, "none of them consumed the message");
  check_int(SelectList(3, list), 2, "options can be used again");
  check(SelectList(0, list) == -1 && SelectList(-1, list) == -1 &&
            SelectList(1, NULL) == -1 && Select(0, past) == -1,
        "bad arguments give -1");
  BreakLink(ends[0]);
  BreakLink(ends[1]);
}

static void waiting(void) {
  check(CLOCK_TICK == 1000000 && CLK_TCK_HIGH == 1000000 &&
            CLK_TCK_LOW == 15625,
        "the clocks have their rates");
  unsigned start = TimeNow();
  TimeWait(start + 20000);
  check(ms_since(start) >= 20, "TimeWait waits until its time");
  TimeWait(start);
  check(ms_since(start) < 1000000, "and not at all for a time past");

  start = TimeNow();
  check_int(Select(2, TimeAfterOption(start + 1000 * CLOCK_TICK),
                   TimeAfterOption(start + 20000)),
            1, "Select wakes at the earlier of two times");
  check(ms_since(start) >= 20, "and no sooner");
}

static void other_clocks(void) {
  unsigned start = TimeNow();
  TimeWaitHigh(TimeNowHigh() + CLK_TCK_HIGH / 50);
  check(ms_since(start) >= 20, "TimeWaitHigh waits");
  start = TimeNow();
  unsigned due = TimeNowLow() + CLK_TCK_LOW / 25;
  TimeWaitLow(due);
  check(ms_since(start) >= 39 && TimeNowLow() - due < 1u << 31,
        "TimeWaitLow waits, in its own units");

  start = TimeNow();
  Select(1, TimeAfterOptionHigh(TimeNowHigh() + CLK_TCK_HIGH / 50));
  check(ms_since(start) >= 20, "TimeAfterOptionHigh waits");
  start = TimeNow();
  Select(1, TimeAfterOptionLow(TimeNowLow() + CLK_TCK_LOW / 25));
  check(ms_since(start) >= 39, "TimeAfterOptionLow waits");
}

static Semaphore_t finished;
static long received[8];

static int with_none(void) {
  received[0] = -1;
  Signal(&finished);
  return 0;
}

static int with_one(int a) {
  received[0] = a;
  Signal(&finished);
  return 0;
}

static int with_three(int a, const char *text, long c) {
  received[0] = a;
  received[1] = (unsigned char)text[1];
  received[2] = c;
  Signal(&finished);
  return 0;
}

static int with_eight(long a, long b, long c, long d, long e, long f, long g,
                      long h) {
  memcpy(received, (long[]){a, b, c, d, e, f, g, h}, sizeof received);
  Signal(&finished);
  return 0;
}

static bool thread_gets(const long *expected, size_t n) {
  Wait(&finished);
  return memcmp(received, expected, n * sizeof *expected) == 0;
}

static void starting_threads(void) {
  int error = 0;
  InitSem(&finished, 0);
  StartThread(with_none, 256, &error, 0);
  check(thread_gets((long[]){-1}, 1), "StartThread with no argument");
  StartThread(with_one, 256, &error, sizeof(int), -42);
  check(thread_gets((long[]){-42}, 1), "with one");
  StartThread(with_three, 256, &error,
              sizeof(int) + sizeof(char *) + sizeof(long), 7, "xyz", -9L);
  check(thread_gets((long[]){7, 'y', -9}, 3), "with three of mixed types");
  StartThread(with_eight, 256, &error, 8 * sizeof(long), 1L, 2L, 3L, 4L, 5L, 6L,
              7L, 8L);
  check(thread_gets((long[]){1, 2, 3, 4, 5, 6, 7, 8}, 8), "with eight");
  check_int(error, 0, "and no error is reported");
}

static int use_stack(void *step) {
  volatile char room[100000];
  int sum = 0;
  for (int k = 0; k < COUNT(room); k++) room[k] = 1;
  for (int k = 0; k < COUNT(room); k += *(int *)step) sum += room[k];
  return sum;
}

static int square(void *number) { return *(int *)number * *(int *)number; }

static void creating_threads(void) {
  int error = 0, step = 100, wrong = 0;
  Thread_t *thread = CreateThread(NULL, 256, use_stack, &error, &step);
  REQUIRE(thread != NULL);
  check_int(join(thread), 1000, "a tiny stack is enlarged");

  int numbers[40];
  Thread_t *threads[COUNT(numbers)];
  for (int k = 0; k < COUNT(numbers); k++) {
    numbers[k] = k;
    threads[k] = spawn(square, &numbers[k]);
  }
  for (int k = COUNT(numbers) - 1; k >= 0; k--)
    wrong += join(threads[k]) != k * k;
  check_int(wrong, 0, "WaitThread gives each thread's own result");
  for (int k = 0; k < 300; k++) wrong += join(spawn(square, &k)) != k * k;
  check_int(wrong, 0, "threads can come and go without end");
  check(!CreateThread(NULL, 0, NULL, &error, NULL) && error < 0,
        "a thread needs a function");
}

typedef struct {
  Semaphore_t lock;
  int total;
} Account;

static int deposit(void *argument) {
  Account *account = argument;
  for (int k = 0; k < 200; k++) {
    Wait(&account->lock);
    int before = account->total;
    if (k % 20 == 0) TimeWait(TimeNow() + 100);
    account->total = before + 1;
    Signal(&account->lock);
  }
  return 0;
}

static int signal_later(void *semaphore) {
  TimeWait(in_ms(20));
  Signal(semaphore);
  return 0;
}

static void semaphores(void) {
  Semaphore_t s;
  InitSem(&s, 2);
  int taken = 0;
  while (taken < 3 && TestWait(&s)) taken++;
  check(taken == 2, "a semaphore counts");
  check(!ready(EPX_SignalOption(&s)), "at zero it is not ready for Select");
  Thread_t *thread = spawn(signal_later, &s);
  check(comes(EPX_SignalOption(&s)), "Signal wakes Select");
  check(TestWait(&s) && !TestWait(&s), "which consumes nothing");
  join(thread);

  Account account = {.total = 0};
  Thread_t *threads[4];
  InitSem(&account.lock, 1);
  for (int k = 0; k < 4; k++) threads[k] = spawn(deposit, &account);
  for (int k = 0; k < 4; k++) join(threads[k]);
  check_int(account.total, 800, "Wait and Signal exclude one another");
}

/* epx.t reads standard error. */
static void logging(void) {
  LogError(EC_DEBUG, "alpha", "number %d", 1);
  LogError(EC_MESS, "beta", "word %s", "two");
  LogError(EC_ERROR, "gamma", "ends in a newline\n");
  LogError(EC_FATAL, "delta", "%.1f", 4.5);
  check(EC_DEBUG != EC_MESS && EC_MESS != EC_ERROR && EC_ERROR != EC_FATAL,
        "LogError returns, at each of its levels");
}

static void error_texts(void) {
  bool distinct = true;
  for (int a = EPX_ENOMEM; a <= EPX_EINVAL; a++)
    for (int b = a + 1; b <= 0; b++)
      distinct &= strcmp(EPX_StrError(a), EPX_StrError(b)) != 0;
  check(distinct, "each error has its own text");
  check(*EPX_StrError(-1000) && *EPX_StrError(1000), "any number has a text");
}

/* epx.t compares the notes of different nodes. */
static void random_numbers(void) {
  note("first %016" PRIx64, EPX_Random());
  int ones[64] = {0}, lopsided = 0;
  for (int k = 0; k < 1000; k++) {
    uint64_t x = EPX_Random();
    for (int b = 0; b < 64; b++) ones[b] += (x & bit(b)) != 0;
  }
  for (int b = 0; b < 64; b++) lopsided += ones[b] < 350 || ones[b] > 650;
  check_int(lopsided, 0, "all 64 bits of EPX_Random vary");
}

static int bits_flipped_at(const char *point) {
  uint64_t data = 0;
  EPX_FaultPoint(point, &data, sizeof data);
  return __builtin_popcountll(data);
}

static void no_faults(void) {
  check_int(bits_flipped_at("here"), 0, "a fault point does nothing unasked");
  check(!EPX_Faulty(self()), "no node is faulty");
  check(!EPX_Tracing(), "nothing is traced");
}

/* Run with a flip at "here" on node 1, and with a trace. */
static void fault_point(void) {
  check_int(bits_flipped_at("here"), self() == 1, "one bit flips, on one node");
  check_int(bits_flipped_at("there"), 0, "at one point");
  check(!EPX_Faulty(0) && EPX_Faulty(1), "EPX_Faulty tells which node");
  check(EPX_Tracing(), "EPX_Tracing tells of the trace");
  EPX_Trace("remark", "made by node %d", self());
}

int main(int argc, char **argv) {
  static const Scenario table[] = {{"identity", identity},
                                   {"local-link", local_link},
                                   {"self-link", self_link},
                                   {"selecting", selecting},
                                   {"waiting", waiting},
                                   {"other-clocks", other_clocks},
                                   {"starting-threads", starting_threads},
                                   {"creating-threads", creating_threads},
                                   {"semaphores", semaphores},
                                   {"logging", logging},
                                   {"error-texts", error_texts},
                                   {"random-numbers", random_numbers},
                                   {"no-faults", no_faults},
                                   {"fault-point", fault_point}};
  return run_scenario(table, COUNT(table), argv[argc - 1]);
}
