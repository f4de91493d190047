/* Preloaded, it sets a process's wall clock 20 s back once the file $CLOCK_SET_FILE exists. */
#define _GNU_SOURCE
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec *time) {
  const int status = syscall(SYS_clock_gettime, clock, time);
  const char *file = getenv("CLOCK_SET_FILE");
  if (clock == CLOCK_REALTIME && file && access(file, F_OK) == 0) time->tv_sec -= 20;
  return status;
}
