// A stand-in for libOpenCL.so.1 that passes calls on to PoCL, poses as a discrete card of 82 units, and misbehaves as
// real drivers are reported to. Always, a new buffer holds rubbish and a fill does nothing. On request:
//
//   STANDIN_OPTIONS=text    is added to the compiler's options
//   STANDIN_STALE=1         a program made from a binary builds, but has no kernels
//   STANDIN_MEMORY=bytes    launches fail while the buffers take more than this
//   STANDIN_RESET=n         every n-th launch resets the device, which ends its context
//   STANDIN_RESETS=n        at most so many times
//   STANDIN_WATCHDOG=n      so does a launch of more than n groups
//   STANDIN_GONE=1          after a reset, no context can be made
//
// Given three devices by PoCL, it offers the second as an APU and the third as the same card, under another driver.
// Every argument in use is a word, so one signature serves all the functions. It expects one thread at a time.
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef intptr_t word;
#define WORDS word a, word b, word c, word d, word e, word f, word g, word h, word i
#define REAL(name) ((word(*)(WORDS))dlsym(dlopen(LOADER, RTLD_NOW), #name))(a, b, c, d, e, f, g, h, i)

enum { OUT_OF_RESOURCES = -5, INVALID_KERNEL_NAME = -46, COPY_HOST_PTR = 1 << 5 };

static long setting(const char *name) { return getenv(name) ? atol(getenv(name)) : 0; }

static word refuse(word status_pointer, int status) {
    *(int *)status_pointer = status;
    return 0;
}

// Answers a query, whose last three arguments are the room, the place for the value, and the place for its size.
static word answer(word room, word value, word size, const void *data, size_t bytes) {
    if (size) *(size_t *)size = bytes;
    if (value) memcpy((void *)value, data, bytes < (size_t)room ? bytes : (size_t)room);
    return 0;
}
#define TEXT(text) answer(c, d, e, text, strlen(text) + 1)
#define NUMBER(type, ...) answer(c, d, e, (type[]){__VA_ARGS__}, sizeof((type[]){__VA_ARGS__}))

// Platforms and devices.

static word platforms[2], devices[3];
static uint32_t device_count;

static word list(word room, word out, word count, const word *items, uint32_t n) {
    if (count) *(uint32_t *)count = n;
    return answer((uint32_t)room * sizeof(word), out, 0, items, n * sizeof(word));
}

word clGetPlatformIDs(WORDS) {
    word room = a, out = b, count = c;
    a = 1, b = (word)platforms, c = 0;
    REAL(clGetPlatformIDs);
    a = platforms[0], b = 0xffffffff, c = 3, d = (word)devices, e = (word)&device_count;
    REAL(clGetDeviceIDs);
    platforms[1] = (word)&platforms[1];
    return list(room, out, count, platforms, device_count == 3 ? 2 : 1);
}

word clGetPlatformInfo(WORDS) { return TEXT((int)b != 0x902 ? "OpenCL 1.2" : a == platforms[0] ? "Stand-in" : "rusticl"); }

word clGetDeviceIDs(WORDS) { return a == platforms[0] ? list(c, d, e, devices, 1) : list(c, d, e, devices + 1, 2); }

word clGetDeviceInfo(WORDS) {
    int apu = a == devices[1];
    switch ((int)b) {
    case 0x1000: return NUMBER(uint64_t, 1 << 2);                              // type
    case 0x1001: return NUMBER(uint32_t, apu ? 0x1002 : 0x10de);               // vendor
    case 0x1002: return NUMBER(uint32_t, apu ? 12 : 82);                       // compute units
    case 0x1004: return NUMBER(size_t, 1024);                                  // largest group
    case 0x1010: return NUMBER(uint64_t, 20ull << 30);                         // largest buffer
    case 0x101f: return NUMBER(uint64_t, (apu ? 96ull : 80ull) << 30);         // memory
    case 0x1023: return NUMBER(uint64_t, 48 << 10);                            // local memory
    case 0x102b: return TEXT(apu ? "Stand-in APU (gfx1103)" : "Stand-in card");
    case 0x1030: return TEXT("cl_khr_pci_bus_info");
    case 0x1035: return NUMBER(uint32_t, 0);                                   // shares the host's memory
    case 0x103a: return NUMBER(uint32_t, 1);                                   // lanes
    case 0x410f: return NUMBER(uint32_t, 0, apu ? 0xc4 : 1, 0, 0);             // PCI address
    }
    return REAL(clGetDeviceInfo);
}

// Resets.

static long launches, resets;
static int lost;

word clCreateContext(WORDS) {
    if (lost && setting("STANDIN_GONE")) return refuse(f, OUT_OF_RESOURCES);
    lost = 0, a = 0;
    return REAL(clCreateContext);
}

#define UNLESS_LOST(name) word name(WORDS) { return lost ? OUT_OF_RESOURCES : REAL(name); }
UNLESS_LOST(clEnqueueWriteBuffer)
UNLESS_LOST(clEnqueueReadBuffer)
UNLESS_LOST(clEnqueueCopyBuffer)
UNLESS_LOST(clFlush)

word clFinish(WORDS) {
    word status = REAL(clFinish);
    return lost ? OUT_OF_RESOURCES : status;
}

// Memory.

static long taken;

word clCreateBuffer(WORDS) {
    void *rubbish = memset(malloc(c), 0x7f, c);
    taken += c, b |= COPY_HOST_PTR, d = (word)rubbish;
    word buffer = REAL(clCreateBuffer);
    free(rubbish);
    return buffer;
}

word clReleaseMemObject(WORDS) {
    size_t bytes;
    b = 0x1102, c = sizeof bytes, d = (word)&bytes, e = 0;
    REAL(clGetMemObjectInfo);
    taken -= bytes;
    return REAL(clReleaseMemObject);
}

word clEnqueueFillBuffer(WORDS) { return 0; }

// As on a card, the launch that causes a reset is accepted, and a later call reports it.
word clEnqueueNDRangeKernel(WORDS) {
    if (lost || (setting("STANDIN_MEMORY") && taken > setting("STANDIN_MEMORY"))) return OUT_OF_RESOURCES;
    long groups = *(size_t *)e / *(size_t *)f, period = setting("STANDIN_RESET"), watchdog = setting("STANDIN_WATCHDOG");
    lost = (watchdog && groups > watchdog) || (period && ++launches % period == 0 && resets++ < setting("STANDIN_RESETS"));
    return lost ? 0 : REAL(clEnqueueNDRangeKernel);
}

// Programs. A binary is the source, since PoCL takes minutes to make a real one for every size of group.

static word from_binary;

word clCreateProgramWithSource(WORDS) {
    from_binary = 0;
    return REAL(clCreateProgramWithSource);
}

word clCreateProgramWithBinary(WORDS) {
    b = 1, c = e, d = 0, e = g;
    return from_binary = REAL(clCreateProgramWithSource);
}

word clGetProgramInfo(WORDS) {
    if ((int)b == 0x1165) e = d, c = d = 0;
    if ((int)b == 0x1166) c = INT32_MAX, d = *(word *)d;
    b = 0x1164;
    return REAL(clGetProgramInfo);
}

word clBuildProgram(WORDS) {
    char options[1024];
    snprintf(options, sizeof options, "%s %s", (char *)d, getenv("STANDIN_OPTIONS") ? getenv("STANDIN_OPTIONS") : "");
    d = (word)options;
    return REAL(clBuildProgram);
}

word clCreateKernel(WORDS) {
    return a == from_binary && setting("STANDIN_STALE") ? refuse(c, INVALID_KERNEL_NAME) : REAL(clCreateKernel);
}

#define PASS_ON(name) word name(WORDS) { return REAL(name); }
PASS_ON(clReleaseContext)
PASS_ON(clCreateCommandQueue)
PASS_ON(clReleaseCommandQueue)
PASS_ON(clEnqueueMapBuffer)
PASS_ON(clEnqueueUnmapMemObject)
PASS_ON(clGetProgramBuildInfo)
PASS_ON(clReleaseProgram)
PASS_ON(clGetKernelInfo)
PASS_ON(clGetKernelWorkGroupInfo)
PASS_ON(clSetKernelArg)
PASS_ON(clReleaseKernel)
