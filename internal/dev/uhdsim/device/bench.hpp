// What the parts of a simulated radio share: its model, the air, and a log.
#pragma once

#include <uhd/exception.hpp>
#include <uhd/types/device_addr.hpp>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <complex>
#include <fstream>
#include <functional>
#include <memory>
#include <thread>

using Sample = std::complex<float>;

constexpr size_t LANES = 2;
constexpr size_t PACKET = 2044;
constexpr int64_t TX_FIFO = 1 << 18;
constexpr int64_t RING = 1 << 21; // room for that, and the wait for a burst

// Tuning is what one direction of a radio is set to at present.
struct Tuning {
    double rate, frequency, gain_db;
};

// Air joins the radios of one process. Its time is virtual, and waits for the
// slower end. Positions count samples from time zero.
struct Air {
    std::atomic<double> now{0};
    std::atomic<bool> receiver_open{false};

    // Only the transmitter writes these.
    std::atomic<bool> transmitter_open{false}, in_burst{false};
    std::atomic<int64_t> burst_start{0}, written{0};
    Tuning sent{};
    std::vector<Sample> ring[LANES];

    void advance(double time)
    {
        double seen = now;
        while (seen < time && !now.compare_exchange_weak(seen, time)) {}
    }

    static std::shared_ptr<Air> join()
    {
        static std::weak_ptr<Air> shared;
        auto air = shared.lock();
        if (!air) shared = air = std::make_shared<Air>();
        return air;
    }
};

struct Bench {
    explicit Bench(const uhd::device_addr_t& args)
        : x410(args.get("model", "") == "x410"), x310(x410 || args.get("model", "") == "x310"),
          underflow_after(std::stoll(args.get("underflow", "-1"))), log_path(args.get("log", ""))
    {
    }

    // log appends a line to the file that tests read.
    void log(const std::string& line) const { std::ofstream(log_path, std::ios::app) << line << "\n"; }

    const bool x410, x310; // an X410 keeps the rules of an X310
    const int64_t underflow_after;
    const std::string log_path;
    const std::shared_ptr<Air> air = Air::join();
    std::function<Tuning(size_t channel)> rx, tx;
    size_t rx_lanes = 0, tx_lanes = 0; // of the streams that exist
    bool converters_reset = false;     // under a transmit stream, which then sends nothing
};

inline void pause_for(double seconds)
{
    std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}
