// The receive stream: what is on the air, through a fixed 2×2 channel, with noise.
#pragma once

#include <uhd/stream.hpp>

#include <random>

#include "bench.hpp"

class Receiver : public uhd::rx_streamer {
public:
    Receiver(std::shared_ptr<Bench> bench, const uhd::stream_args_t& args)
        : _bench(bench), _air(*bench->air), _channels(args.channels), _steps(args.otw_format == "sc8" ? 127 : 32767)
    {
        std::normal_distribution<float> normal(0, NOISE / std::sqrt(2));
        for (Sample& x : _noise) x = {normal(_random), normal(_random)};
        bench->rx_lanes = _channels.size();
        _air.receiver_open = true;
    }

    ~Receiver() override
    {
        _bench->log(_streaming ? "receiver left streaming" : "receiver closed");
        _bench->rx_lanes = 0;
        _air.receiver_open = false;
    }

    size_t get_num_channels() const override { return _channels.size(); }
    size_t get_max_num_samps() const override { return PACKET; }

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        _streaming = command.stream_mode != uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS;
        if (!_streaming) return;
        _tunings.clear();
        for (size_t channel : _channels) _tunings.push_back(_bench->rx(channel));
        _rate = _tunings[0].rate;
        _first = _next = command.time_spec.to_ticks(_rate);
    }

    size_t recv(const buffs_type& buffers, size_t size, uhd::rx_metadata_t& metadata, double, bool) override
    {
        metadata.reset();
        if (!_streaming) {
            metadata.error_code = metadata.ERROR_CODE_TIMEOUT;
            return 0;
        }
        const int64_t n = available(size);
        metadata.has_time_spec = true;
        metadata.time_spec = uhd::time_spec_t::from_ticks(_next, _rate);
        for (size_t lane = 0; lane < _channels.size(); lane++) digitise(lane, static_cast<Sample*>(buffers[lane]), n);
        _next += n;
        if (n > 0) _air.advance(_next / _rate);
        return n;
    }

private:
    static constexpr float PATH = 2.5e-3; // amplitude gain with both radios at 0 dB
    static constexpr float NOISE = 8e-5;  // r.m.s. at 0 dB
    static constexpr int64_t NOISE_TABLE = 1 << 16, HEAD_START = 256;

    // available returns how many of n samples exist yet. Time never outruns an
    // open transmitter; with none, it passes no faster than outside.
    int64_t available(int64_t n)
    {
        int64_t end = _next + n;
        if (_air.transmitter_open) {
            const bool in_burst = _air.in_burst;
            const int64_t written = _air.written;
            end = std::min(end, in_burst ? written : std::max(written, _first + HEAD_START));
        } else if (_next >= _air.written) {
            pause_for(n / _rate);
        }
        if (end <= _next) pause_for(5e-4);
        return std::max<int64_t>(end - _next, 0);
    }

    void digitise(size_t lane, Sample* out, int64_t n)
    {
        const int64_t written = _air.written;
        const Tuning own = _tunings[lane], sent = written > 0 ? _air.sent : Tuning{};
        const int64_t on_air = sent.rate == own.rate && std::abs(sent.frequency - own.frequency) < 1e3 ? written - _next : 0;
        const float gain = std::pow(10, own.gain_db / 20), path = PATH * std::pow(10, sent.gain_db / 20);
        const auto channel = [=, to = _channels[lane]](size_t from) { return std::polar(path * (to == from ? 0.3f : 1.4f), 2.3f * (2 * to + from + 1)); };
        const auto quantise = [=](float x) { return std::rint(std::clamp(gain * x, -1.0f, 1.0f) * _steps) / _steps; };
        const Sample h0 = channel(0), h1 = channel(1);
        for (int64_t k = 0, noise = _random(); k < n; k++) {
            Sample x = _noise[(noise + k) % NOISE_TABLE];
            if (const int64_t at = (_next + k) % RING; k < on_air) x += h0 * _air.ring[0][at] + h1 * _air.ring[1][at];
            out[k] = {quantise(x.real()), quantise(x.imag())};
        }
    }

    const std::shared_ptr<Bench> _bench;
    Air& _air;
    const std::vector<size_t> _channels;
    const float _steps;
    std::vector<Tuning> _tunings;
    std::vector<Sample> _noise = std::vector<Sample>(NOISE_TABLE);
    std::mt19937 _random;
    bool _streaming = false;
    double _rate = 1;
    int64_t _first = 0, _next = 0;
};
