// The air between a simulated transmitter and receiver, and the time they share.
#pragma once

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <thread>

constexpr size_t LANES = 2;
constexpr size_t PACKET = 363;            // samples in an N210's Ethernet packet
constexpr int64_t TX_FIFO = 1 << 18;      // its 1 MiB of transmit memory
constexpr int64_t RX_BUFFER = 12'500'000; // the host's 50 MB socket buffer
constexpr int64_t RING = 1 << 24;         // room for both, and the wait for a burst

// Word is one sample as UHD's sc16 carries it, with I in the upper half.
using Word = uint32_t;

inline Word pack(int32_t i, int32_t q) { return Word(i) << 16 | (Word(q) & 0xffff); }
inline int32_t in_phase(Word w) { return int32_t(w) >> 16; }
inline int32_t quadrature(Word w) { return int32_t(w << 16) >> 16; }

inline float limit(float x, float most)
{
    x = x < most ? x : most;
    return x > -most ? x : -most;
}

// Air is all zeros at first, and may be shared by two processes. Positions
// count samples from the air's time zero.
struct Air {
    std::atomic<double> origin; // the wall clock at time zero
    std::atomic<double> virtual_time;
    std::atomic<bool> receiver_open;

    // Only the transmitter writes these.
    std::atomic<bool> transmitter_open, in_burst;
    std::atomic<double> rate, frequency, gain_db;
    std::atomic<int64_t> burst_start, written;
    Word ring[LANES][RING];

    double now(bool real_time)
    {
        if (!real_time) return virtual_time;
        const double wall = std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
        double unset = 0;
        origin.compare_exchange_strong(unset, wall);
        return wall - origin;
    }

    void advance(double time)
    {
        double seen = virtual_time;
        while (seen < time && !virtual_time.compare_exchange_weak(seen, time)) {}
    }
};

// open_air maps the air kept in a file, or for no path the process's own.
inline Air* open_air(const std::string& path)
{
    const auto map = [](int fd, int flags) {
        void* memory = mmap(nullptr, sizeof(Air), PROT_READ | PROT_WRITE, flags, fd, 0);
        if (memory == MAP_FAILED) throw std::runtime_error("cannot map the air");
        return static_cast<Air*>(memory);
    };
    if (path.empty()) {
        static Air* own = map(-1, MAP_PRIVATE | MAP_ANONYMOUS);
        return own;
    }
    const int fd = open(path.c_str(), O_RDWR | O_CREAT, 0600);
    if (fd < 0 || ftruncate(fd, sizeof(Air)) != 0) throw std::runtime_error("cannot open " + path);
    Air* air = map(fd, MAP_SHARED);
    close(fd);
    return air;
}

inline void pause_for(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

// contiguous returns how many of n samples from position lie before the ring's end.
inline int64_t contiguous(int64_t position, int64_t n)
{
    return std::min(n, RING - position % RING);
}
