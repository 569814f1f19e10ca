/* Stacks, and switching between them in a way that the sanitizers can follow. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#ifndef __has_feature
#define __has_feature(name) 0
#endif
#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
#define ADDRESS_SANITIZER 1
#else
#define ADDRESS_SANITIZER 0
#endif
#if defined(__SANITIZE_THREAD__) || __has_feature(thread_sanitizer)
#define THREAD_SANITIZER 1
#else
#define THREAD_SANITIZER 0
#endif

enum { STACK_SIZE = 8 << 20, STACK_GUARD = 256 << 10 };

typedef struct {
    char *memory;  /* the guard, then the stack */
    void *context; /* the side that is not running: the stack, or the thread that entered it */
    void (*run)(void *argument);
    void *argument;
    const void *thread_bottom; /* the rest is for the sanitizers */
    size_t thread_size;
    void *tsan_fiber, *tsan_thread;
} stack;

/* `run` starts at the first stack_enter, and must never return. `own` must not move. */
bool stack_init(stack *own, void (*run)(void *argument), void *argument);
/* Abandons whatever is suspended on it. */
void stack_free(stack *own);
/* From a thread's own stack. Returns when the code on `own` calls stack_leave. */
void stack_enter(stack *own);
/* Returns at the next stack_enter, which may be on another thread. */
void stack_leave(stack *own);
