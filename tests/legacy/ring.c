/* An EPX program in the style of its day: the old headers, K&R definitions,
   its own declarations of library calls, and globals whose names <unistd.h>
   also has.  A token goes round a ring for hundreds of laps, and each node adds
   to it.  If the library called one of these functions in place of the
   system's, or if nodes shared their globals, the counts would be wrong. */
#include <stdio.h>
#include <sys/root.h>
#include <sys/link.h>
#include <sys/logerror.h>
#include <sys/thread.h>
#include <sys/sys_rpc.h>
#include <sys/select.h>
#include <sys/time.h>
#include <sys/sem.h>

#define LAPS 200

extern unsigned int TimeNow();
extern int LocalLink();

LinkCB_t *link[2]; /* from the node before, and to the node after */
LinkCB_t *pipe[2];
Semaphore_t access;
unsigned int alarm;
int error, nice, dup;
int calls;

int read(from)
LinkCB_t *from;
{
  int token;

  calls++;
  alarm = TimeNow() + 50 * CLOCK_TICK;
  if (Select(2, ReceiveOption(from), TimeAfterOption(alarm)) != 0 ||
      RecvLink(from, (byte *)&token, sizeof token) != sizeof token) {
    LogError(EC_ERROR, "read", "no token on node %d", nice);
    AbortServer(1);
  }
  return token;
}

int write(to, token)
LinkCB_t *to;
int token;
{
  calls++;
  return SendLink(to, (byte *)&token, sizeof token);
}

int pause()
{
  calls++;
  TimeWait(TimeNow() + CLOCK_TICK / 1000);
  return 0;
}

int close(which)
int which;
{
  calls++;
  return BreakLink(link[which]);
}

/* A thread: answers each token with that token plus its step. */
int sync(step)
int step;
{
  int lap, token;

  for (lap = 0; lap < LAPS; lap++) {
    RecvLink(pipe[1], (byte *)&token, sizeof token);
    token += step;
    SendLink(pipe[1], (byte *)&token, sizeof token);
  }
  Signal(&access);
  return 0;
}

int main()
{
  int lap, token = 0;

  nice = GET_ROOT()->ProcRoot->MyProcID;
  dup = GET_ROOT()->ProcRoot->nProcs;
  if (nice == 0) link[1] = MakeLink(1, 17, &error);
  link[0] = GetLink((nice + dup - 1) % dup, 17, &error);
  if (nice != 0) link[1] = MakeLink((nice + 1) % dup, 17, &error);
  if (link[0] == NULL || link[1] == NULL || LocalLink(pipe) < 0) return 1;
  InitSem(&access, 0);
  StartThread(sync, 1024, &error, sizeof(int), nice + 1);

  for (lap = 0; lap < LAPS; lap++) {
    if (nice != 0) token = read(link[0]);
    write(pipe[0], token);
    token = read(pipe[0]);
    write(link[1], token);
    if (nice == 0) token = read(link[0]);
  }

  Wait(&access);
  pause();
  close(0);
  close(1);
  printf("node %d: %d calls\n", nice, calls);
  if (nice == 0) printf("token %d\n", token);
  return 0;
}
