// The transmit stream: timed bursts through a FIFO of limited size, onto the air.
#pragma once

#include <uhd/stream.hpp>

#include <deque>

#include "bench.hpp"

class Transmitter : public uhd::tx_streamer {
public:
    Transmitter(std::shared_ptr<Bench> bench, const uhd::stream_args_t& args)
        : _bench(bench), _air(bench->air), _channels(args.channels), _rate(bench->tx.rate(_channels[0]))
        , _waits_for_next_burst(args.args.get("underflow_policy", "") == "next_burst")
    {
        _air.rate = _rate;
        _air.frequency = bench->tx.frequency(_channels[0]);
        _air.gain_db = bench->tx.gain_db(_channels[0]);
        _air.transmitter_open = true;
    }

    ~Transmitter() override
    {
        _air.transmitter_open = _air.in_burst = false;
        _bench->log(_open && !_bench->gone ? "transmitter left in a burst" : "transmitter closed");
    }

    size_t get_num_channels() const override { return _channels.size(); }
    size_t get_max_num_samps() const override { return PACKET; }

    size_t send(const buffs_type& buffers, size_t size, const uhd::tx_metadata_t& metadata, double timeout) override
    {
        if (_bench->vanish.fires(_sent)) _bench->gone = true;
        if (_bench->gone) {
            if (_bench->real_time) pause_for(timeout);
            return 0;
        }
        if (!_open) begin(metadata);
        else if (metadata.start_of_burst) throw uhd::runtime_error("a burst was started inside another");
        inject_faults();

        int64_t n = size;
        for (const Trigger* t : {&_bench->underflow, &_bench->drop, &_bench->vanish}) n = t->limit(_sent, n);
        if (++_calls % 5 == 0) n = std::min<int64_t>(n, 2 * PACKET); // as if the timeout had struck
        if (!_discarding) n = std::min(contiguous(_air.written, n), await_room(n, timeout));
        if (_bench->real_time && !_discarding && _bench->now() * _rate > _air.written) {
            report_all(Code::EVENT_CODE_UNDERFLOW);
            _discarding = true;
            _air.in_burst = false;
        }
        if (!_discarding) radiate(buffers, n);
        _sent += n;
        if (metadata.end_of_burst && n == int64_t(size)) {
            if (!_discarding) report_all(Code::EVENT_CODE_BURST_ACK);
            _open = _air.in_burst = false;
            _bench->log("burst end");
        }
        return n;
    }

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout) override
    {
        if (_events.empty()) {
            pause_for(timeout);
            run_free();
            return false;
        }
        metadata = _events.front();
        _events.pop_front();
        return true;
    }

private:
    using Code = uhd::async_metadata_t::event_code_t;

    void report(size_t lane, Code code) { _events.push_back({lane, false, uhd::time_spec_t(), code, {}}); }

    void report_all(Code code)
    {
        for (size_t lane = 0; lane < _channels.size(); lane++) report(lane, code);
    }

    void begin(const uhd::tx_metadata_t& metadata)
    {
        if (!metadata.start_of_burst || !metadata.has_time_spec)
            throw uhd::runtime_error("a burst needs start_of_burst and a time");
        const double ahead = _bench->ahead_of_channel(_channels[0]);
        if (_bench->ahead_of_channel(_channels.back()) != ahead)
            throw uhd::runtime_error("the boards' times differ, so their bursts would not be aligned");
        const double time = metadata.time_spec.get_real_secs() - ahead;
        const int64_t start = std::llround(time * _rate);
        _bench->log("burst start");
        _open = true;
        _last_lane_broken = false;
        _discarding = time < _bench->now() || start < _air.written || _bench->late_starts-- > 0;
        if (_discarding) return report_all(Code::EVENT_CODE_TIME_ERROR);
        // A new ring is silent already, and touching all of it would take a while.
        for (int64_t at = std::max<int64_t>(_air.written, start - RING), n; _air.written > 0 && at < start; at += n) {
            n = contiguous(at, start - at);
            for (auto& lane : _air.ring) std::fill_n(&lane[at % RING], n, 0);
        }
        _air.burst_start = _air.written = start;
        _air.in_burst = true;
    }

    // An injected fault strikes only the last board, as a real one may.
    void inject_faults()
    {
        const bool underflow = _bench->underflow.fires(_sent), drop = _bench->drop.fires(_sent);
        if (!underflow && !drop) return;
        report(_channels.size() - 1, underflow ? Code::EVENT_CODE_UNDERFLOW : Code::EVENT_CODE_SEQ_ERROR_IN_BURST);
        if (!_waits_for_next_burst) throw uhd::runtime_error("without underflow_policy=next_burst the boards are now out of step");
        _last_lane_broken = true;
    }

    // With no receiver to set the pace, virtual time keeps up with the transmitter.
    void run_free()
    {
        if (!_bench->real_time && !_air.receiver_open) _air.advance(_air.written / _rate);
    }

    int64_t await_room(int64_t n, double timeout)
    {
        const double step = 1e-3;
        for (double waited = 0;; waited += step) {
            run_free();
            const int64_t played = std::max<int64_t>(std::llround(_bench->now() * _rate), _air.burst_start);
            const int64_t room = TX_FIFO - (_air.written - played);
            if (room >= std::min(n, TX_FIFO / 2) || waited >= timeout) return std::max<int64_t>(room, 0);
            pause_for(step);
        }
    }

    void radiate(const buffs_type& buffers, int64_t n)
    {
        for (size_t lane = 0; lane < _channels.size(); lane++) {
            const float scale = _last_lane_broken && lane + 1 == _channels.size() ? 0 : 32767;
            const float* x = static_cast<const float*>(buffers[lane]);
            Word* out = &_air.ring[_channels[lane]][_air.written % RING];
            for (int64_t k = 0; k < n; k++) out[k] = pack(limit(x[2 * k] * scale, 32767), limit(x[2 * k + 1] * scale, 32767));
        }
        _air.written += n;
    }

    const std::shared_ptr<Bench> _bench;
    Air& _air;
    const std::vector<size_t> _channels;
    const double _rate;
    const bool _waits_for_next_burst;
    std::deque<uhd::async_metadata_t> _events;
    bool _open = false, _discarding = false, _last_lane_broken = false;
    int64_t _sent = 0, _calls = 0;
};
