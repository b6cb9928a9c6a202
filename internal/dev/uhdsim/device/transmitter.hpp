// The transmit stream: timed bursts through a FIFO of limited size, onto the air.
#pragma once

#include <uhd/stream.hpp>

#include "bench.hpp"

class Transmitter : public uhd::tx_streamer {
public:
    Transmitter(std::shared_ptr<Bench> bench, const uhd::stream_args_t& args) : _bench(bench), _air(*bench->air), _channels(args.channels)
    {
        for (auto& lane : _air.ring) lane.resize(RING);
        bench->tx_lanes = _channels.size();
        _air.transmitter_open = true;
    }

    ~Transmitter() override
    {
        _bench->log(_air.in_burst ? "transmitter left in a burst" : "transmitter closed");
        _bench->tx_lanes = 0;
        _air.transmitter_open = _air.in_burst = false;
    }

    size_t get_num_channels() const override { return _channels.size(); }
    size_t get_max_num_samps() const override { return PACKET; }

    size_t send(const buffs_type& buffers, size_t size, const uhd::tx_metadata_t& metadata, double timeout) override
    {
        if (!_air.in_burst) begin(metadata);
        else if (metadata.start_of_burst) throw uhd::runtime_error("a burst was started inside another");
        int64_t n = size;
        if (++_calls % 5 == 0) n = std::min<int64_t>(n, PACKET / 2); // as if the timeout had struck
        n = std::min(n, await_room(n, timeout));
        radiate(buffers, n);
        if (metadata.end_of_burst && n == int64_t(size)) _air.in_burst = false;
        return n;
    }

    bool recv_async_msg(uhd::async_metadata_t& metadata, double timeout) override
    {
        if (std::exchange(_underflow_unreported, false)) {
            metadata = {_channels.size() - 1, false, uhd::time_spec_t(), uhd::async_metadata_t::EVENT_CODE_UNDERFLOW, {}};
            return true;
        }
        pause_for(timeout);
        run_free();
        return false;
    }

private:
    void begin(const uhd::tx_metadata_t& metadata)
    {
        if (!metadata.start_of_burst || !metadata.has_time_spec) throw uhd::runtime_error("a burst needs start_of_burst and a time");
        if (_air.written == 0) _air.sent = _bench->tx(_channels[0]);
        const int64_t start = metadata.time_spec.to_ticks(_air.sent.rate);
        if (metadata.time_spec.get_real_secs() < _air.now || start < _air.written) throw uhd::runtime_error("a burst is late");
        for (size_t channel : _channels) _bench->log("burst on " + std::to_string(std::llround(_bench->tx(channel).frequency)) + " Hz");
        for (auto& lane : _air.ring)
            for (int64_t at = std::max<int64_t>(_air.written, start - RING); at < start; at++) lane[at % RING] = 0;
        _slip = 0;
        _air.burst_start = _air.written = start;
        _air.in_burst = true;
    }

    // With no receiver to set the pace, virtual time keeps up with the transmitter.
    void run_free()
    {
        if (!_air.receiver_open && _air.written > 0) _air.advance(_air.written / _air.sent.rate);
    }

    int64_t await_room(int64_t n, double timeout)
    {
        const double step = 1e-3;
        for (double waited = 0;; waited += step) {
            run_free();
            const int64_t played = std::max<int64_t>(std::llround(_air.now * _air.sent.rate), _air.burst_start);
            const int64_t room = TX_FIFO - (_air.written - played);
            if (room >= std::min(n, TX_FIFO / 2) || waited >= timeout) return std::max<int64_t>(room, 0);
            pause_for(step);
        }
    }

    // An X310 ignores underflow_policy: the channel that ran dry resumes at once, behind the other.
    void radiate(const buffs_type& buffers, int64_t n)
    {
        for (int64_t k = 0, first = _air.written; k < n; k++) {
            if (_sent++ == _bench->underflow_after) _underflow_unreported = true, _slip = 37;
            for (size_t lane = 0; lane < _channels.size(); lane++) {
                const int64_t at = first + k + (lane + 1 == _channels.size() ? _slip : 0);
                _air.ring[_channels[lane]][at % RING] = _bench->converters_reset ? 0 : static_cast<const Sample*>(buffers[lane])[k];
            }
        }
        _air.written += n;
    }

    const std::shared_ptr<Bench> _bench;
    Air& _air;
    const std::vector<size_t> _channels;
    bool _underflow_unreported = false;
    int64_t _sent = 0, _calls = 0, _slip = 0;
};
