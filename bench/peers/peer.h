/* What the C peers share. Each reads one request a line, and answers with one line. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

static void require(int ok, const char *failure) {
    if (!ok) {
        fprintf(stderr, "peer: %s\n", failure);
        exit(1);
    }
}

/* Returns the next request, or NULL at the end of the input. */
static const char *next_request(void) {
    static char request[32];
    fflush(stdout);
    return scanf("%31s", request) == 1 ? request : NULL;
}
