/* A process that carries out jobs one after another, so that a model's crash costs one run. It is forked, so
 * the caller must have no threads and no ZeroMQ sockets. It ends when the caller does, however that ends. */
#pragma once

#include "daemon/experiments/job.h"

#include <sys/types.h>

typedef struct {
    pid_t process; /* 0 if there is none */
    int channel;   /* readable once a result, or the process's end, has come */
    int words;     /* holds what it wrote to standard error */
} worker;

bool worker_start(worker *one, const job_setting *setting, fault *error);
/* A failure shows in worker_receive. */
void worker_send(worker *one, const job *task);

typedef enum { WORKER_ANSWERED, WORKER_CRASHED, WORKER_KILLED } worker_news;

/* Without an answer the worker is gone, and the result's error says why. */
worker_news worker_receive(worker *one, job_result *result);
void worker_stop(worker *one);
