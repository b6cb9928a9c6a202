// The state of one simulated radio: its boards' clocks, its settings and the
// faults that it was asked to have.
#pragma once

#include <uhd/exception.hpp>
#include <uhd/types/device_addr.hpp>

#include <cstdio>
#include <functional>
#include <mutex>
#include <optional>
#include <vector>

#include "air.hpp"

// Trigger is a fault that strikes once, after a number of samples.
struct Trigger {
    int64_t after = -1;

    // limit shortens a transfer so that it ends where the fault strikes.
    int64_t limit(int64_t done, int64_t n) const { return after > done ? std::min(n, after - done) : n; }

    bool fires(int64_t done)
    {
        if (after < 0 || done < after) return false;
        after = -1;
        return true;
    }
};

struct Board {
    std::string time_source = "none";
    double offset = 0; // the board's time less the device's
    std::optional<std::pair<double, double>> armed; // a PPS edge, and the time to take at it
};

// Tuning reads one direction's settings from the property tree.
struct Tuning {
    std::function<double(size_t channel)> rate, frequency, gain_db;
};

class Bench {
public:
    explicit Bench(const uhd::device_addr_t& args)
        : air(*open_air(args.get("air", "")))
        , real_time(args.has_key("realtime"))
        , one_board(args.get("model", "") == "b210")
        , unplugged(args.get("unplug", ""))
        , overflow{number(args, "overflow")}
        , drop{number(args, "drop")}
        , timeout{number(args, "timeout")}
        , underflow{number(args, "underflow")}
        , vanish{number(args, "vanish")}
        , late_starts(number(args, "late"))
        , boards(one_board ? 1 : LANES)
        , _log(args.get("log", ""))
    {
        for (size_t b = 0; b < boards.size(); b++) boards[b].offset = 100 + 17.3 * b; // switched on at different times
    }

    Air& air;
    const bool real_time, one_board;
    const std::string unplugged; // "ref", "pps" or "mimo"
    Trigger overflow, drop, timeout, underflow, vanish;
    std::atomic<int64_t> late_starts;
    std::atomic<bool> gone{false};
    std::vector<Board> boards;
    Tuning rx, tx;

    double now() { return air.now(real_time); }

    // control stands for a round trip to the radio.
    void control() const
    {
        if (gone) throw uhd::runtime_error("no control response, possible packet loss");
    }

    // ahead returns how far a board's time is ahead of the air's.
    double ahead(size_t b)
    {
        const std::lock_guard<std::mutex> lock(_mutex);
        if (b > 0 && boards[b].time_source == "mimo" && unplugged != "mimo") b--;
        Board& board = boards[b];
        if (board.armed && now() + _skipped >= board.armed->first) {
            board.offset = board.armed->second - board.armed->first;
            board.armed.reset();
        }
        return _skipped + board.offset;
    }

    double ahead_of_channel(size_t channel) { return ahead(one_board ? 0 : channel); }

    double last_pps(size_t b)
    {
        control();
        if (!has_pps(b)) return 0;
        if (!real_time) _skipped += 0.25; // whoever reads this is waiting for a pulse
        const double device_time = now() + _skipped;
        return std::round((std::floor(device_time) - _skipped + ahead(b)) * 1e8) / 1e8;
    }

    void set_time_next_pps(size_t b, double time)
    {
        control();
        if (has_pps(b)) boards[b].armed = {std::floor(now() + _skipped) + 1, time};
    }

    // log appends a line to the file that tests read.
    void log(const std::string& line) const
    {
        if (FILE* file = _log.empty() ? nullptr : std::fopen(_log.c_str(), "a")) {
            std::fprintf(file, "%s\n", line.c_str());
            std::fclose(file);
        }
    }

private:
    static int64_t number(const uhd::device_addr_t& args, const std::string& key)
    {
        return std::llround(std::stod(args.get(key, "-1")));
    }

    // "pps" pulls the cable of board 0, and "pps1" that of board 1.
    bool has_pps(size_t b) const
    {
        return boards[b].time_source == "external" && unplugged != (b == 0 ? "pps" : "pps1");
    }

    const std::string _log;
    std::mutex _mutex;
    double _skipped = 0; // virtual time spent on pulses, which the air need not live through
};
