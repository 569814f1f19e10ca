#include "runtime/stack.h"

#include <sys/mman.h>

#if ADDRESS_SANITIZER
#include <sanitizer/asan_interface.h>
#else
#define __sanitizer_start_switch_fiber(frames, bottom, size) ((void)(frames))
#define __sanitizer_finish_switch_fiber(frames, bottom, size) ((void)(frames))
#define __asan_unpoison_memory_region(start, size) ((void)0)
#endif

#if THREAD_SANITIZER
#include <sanitizer/tsan_interface.h>
#else
#define __tsan_create_fiber(flags) NULL
#define __tsan_get_current_fiber() NULL
#define __tsan_destroy_fiber(fiber) ((void)0)
#define __tsan_switch_to_fiber(fiber, flags) ((void)0)
#endif

#ifndef MADV_GUARD_INSTALL
#define MADV_GUARD_INSTALL 102
#endif

/* Boost.Context's assembly routines, whose own header is C++. */
typedef struct {
    void *context, *data;
} transfer;
void *make_fcontext(void *top, size_t size, void (*start)(transfer));
transfer jump_fcontext(void *context, void *data);

static void start(transfer from) {
    stack *own = from.data;
    own->context = from.context;
    __sanitizer_finish_switch_fiber(NULL, &own->thread_bottom, &own->thread_size);
    own->run(own->argument);
}

/* From Linux 6.13 a guard need not be a mapping of its own, of which a process may have only 65,530. */
static bool guard(char *memory) {
    return !madvise(memory, STACK_GUARD, MADV_GUARD_INSTALL) || !mprotect(memory, STACK_GUARD, PROT_NONE);
}

bool stack_init(stack *own, void (*run)(void *argument), void *argument) {
    char *memory = mmap(NULL, STACK_GUARD + STACK_SIZE, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
    if (memory == MAP_FAILED)
        return false;
    if (!guard(memory)) {
        munmap(memory, STACK_GUARD + STACK_SIZE);
        return false;
    }
    madvise(memory, STACK_GUARD + STACK_SIZE, MADV_NOHUGEPAGE);
    *own = (stack){.memory = memory, .run = run, .argument = argument, .tsan_fiber = __tsan_create_fiber(0)};
    own->context = make_fcontext(memory + STACK_GUARD + STACK_SIZE, STACK_SIZE, start);
    return true;
}

void stack_free(stack *own) {
    __tsan_destroy_fiber(own->tsan_fiber);
    __asan_unpoison_memory_region(own->memory + STACK_GUARD, STACK_SIZE);
    munmap(own->memory, STACK_GUARD + STACK_SIZE);
}

void stack_enter(stack *own) {
    void *frames = NULL, *context = own->context;
    own->tsan_thread = __tsan_get_current_fiber();
    __sanitizer_start_switch_fiber(&frames, own->memory + STACK_GUARD, STACK_SIZE);
    __tsan_switch_to_fiber(own->tsan_fiber, 0);
    own->context = jump_fcontext(context, own).context;
    __sanitizer_finish_switch_fiber(frames, NULL, NULL);
}

void stack_leave(stack *own) {
    void *frames = NULL, *context = own->context;
    __sanitizer_start_switch_fiber(&frames, own->thread_bottom, own->thread_size);
    __tsan_switch_to_fiber(own->tsan_thread, 0);
    own->context = jump_fcontext(context, NULL).context;
    __sanitizer_finish_switch_fiber(frames, &own->thread_bottom, &own->thread_size);
}
