/* A process that carries out jobs one after another, so that a model's crash costs one run. It is forked, so
 * the caller must have no threads and no ZeroMQ sockets. It ends when the caller does, however that ends. */
#pragma once

#include "daemon/experiments/job.h"

#include <sys/types.h>

typedef struct {
    pid_t process; /* 0 if there is none */
    int channel;   /* readable once a result, or the process's end, has come */
    int words;     /* holds what it wrote to standard error */
} runner;

bool runner_start(runner *one, const job_setting *setting, fault *error);
/* A failure shows in runner_receive. */
void runner_send(runner *one, const job *task);

typedef enum { RUNNER_ANSWERED, RUNNER_CRASHED, RUNNER_KILLED } runner_news;

/* Without an answer the worker is gone, and the result's error says why. */
runner_news runner_receive(runner *one, job_result *result);
void runner_stop(runner *one);
