// The receive stream: what is on the air, through a fixed 2×2 channel, with noise.
#pragma once

#include <uhd/convert.hpp>
#include <uhd/stream.hpp>

#include <complex>
#include <ctime>
#include <random>

#include "bench.hpp"

class Receiver : public uhd::rx_streamer {
public:
    Receiver(std::shared_ptr<Bench> bench, const uhd::stream_args_t& args)
        : _bench(bench), _air(bench->air), _channels(args.channels), _rate(bench->rx.rate(_channels[0]))
        , _frequency(bench->rx.frequency(_channels[0])), _wire_step(args.otw_format == "sc8" ? 256 : 1)
    {
        uhd::convert::id_type id;
        id.input_format = "sc16_item32_le";
        id.output_format = args.cpu_format;
        id.num_inputs = id.num_outputs = 1;
        _converter = uhd::convert::get_converter(id)();
        _converter->set_scalar(1.0 / 32767);
        for (size_t channel : _channels) _gain.push_back(std::pow(10, bench->rx.gain_db(channel) / 20));
        std::normal_distribution<float> normal(0, NOISE * 32767 / std::sqrt(2));
        for (float& x : _noise) x = normal(_random);
        _air.receiver_open = true;
    }

    ~Receiver() override
    {
        _air.receiver_open = false;
        _bench->log(_streaming && !_bench->gone ? "receiver left streaming" : "receiver closed");
        _bench->log("receiver cpu " + std::to_string(_cpu));
    }

    size_t get_num_channels() const override { return _channels.size(); }
    size_t get_max_num_samps() const override { return PACKET; }

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override
    {
        _bench->control();
        _streaming = _late = false;
        if (command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS) return;
        if (command.stream_now && _channels.size() > 1)
            throw uhd::runtime_error("a stream of several channels needs a timed start");
        _ahead = _bench->ahead_of_channel(_channels[0]);
        _aligned = _bench->ahead_of_channel(_channels.back()) == _ahead;
        const double start = command.stream_now ? _bench->now() : command.time_spec.get_real_secs() - _ahead;
        _late = (!command.stream_now && start < _bench->now()) || _bench->late_starts-- > 0;
        _streaming = !_late;
        _first = _next = std::llround(start * _rate);
        _bench->log("stream start");
    }

    size_t recv(const buffs_type& buffers, size_t size, uhd::rx_metadata_t& metadata, double timeout, bool) override
    {
        const double began = thread_seconds();
        metadata.reset();
        metadata.error_code = fault(metadata.out_of_sequence);
        if (metadata.error_code == metadata.ERROR_CODE_TIMEOUT && _bench->real_time) pause_for(timeout);
        if (metadata.error_code != metadata.ERROR_CODE_NONE) return 0;

        int64_t n = contiguous(_next, size);
        for (const Trigger* t : {&_bench->overflow, &_bench->drop, &_bench->timeout, &_bench->vanish}) n = t->limit(_heard, n);
        if (_bench->real_time) {
            if (_next / _rate > _bench->now() + timeout) {
                pause_for(timeout);
                metadata.error_code = metadata.ERROR_CODE_TIMEOUT;
                return 0;
            }
            pause_for((_next + n) / _rate - _bench->now());
        } else if ((n = pass_virtual_time(n)) == 0) {
            return 0; // time stood still, so this was no timeout
        }
        metadata.has_time_spec = true;
        metadata.time_spec = uhd::time_spec_t::from_ticks(_next, _rate) + _ahead;
        _wire.resize(_channels.size() * n);
        for (size_t lane = 0; lane < _channels.size(); lane++) digitise(lane, &_wire[lane * n], n);
        // Faults are placed by the signal, however long the wait for it was.
        if (!_air.transmitter_open || (_air.written > 0 && _next >= _air.burst_start)) _heard += n;
        _next += n;
        _cpu += thread_seconds() - began;
        // A real stream converts too, so this is not counted as simulation.
        for (size_t lane = 0; lane < _channels.size(); lane++) _converter->conv(&_wire[lane * n], buffers[lane], n);
        return n;
    }

private:
    using Code = uhd::rx_metadata_t::error_code_t;
    static constexpr double PATH = 2.5e-3; // amplitude gain with both radios at 0 dB
    static constexpr double NOISE = 8e-5;  // r.m.s. at 0 dB
    static constexpr int64_t BLOCK = 2048, NOISE_TABLE = 1 << 17, HEAD_START = 256;

    static double thread_seconds()
    {
        timespec t;
        clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t);
        return t.tv_sec + t.tv_nsec * 1e-9;
    }

    Code fault(bool& out_of_sequence)
    {
        if (_bench->vanish.fires(_heard)) _bench->gone = true;
        if (_bench->timeout.fires(_heard)) _streaming = false;
        if (std::exchange(_late, false)) return Code::ERROR_CODE_LATE_COMMAND;
        if (!_streaming || _bench->gone) return Code::ERROR_CODE_TIMEOUT;
        if (!_aligned) return Code::ERROR_CODE_ALIGNMENT;
        if (_bench->overflow.fires(_heard) || (_bench->real_time && _bench->now() * _rate - _next > RX_BUFFER)) {
            _streaming = false; // until the next timed start
            return Code::ERROR_CODE_OVERFLOW;
        }
        if (_bench->drop.fires(_heard)) {
            _next += 3 * PACKET;
            out_of_sequence = true;
            return Code::ERROR_CODE_OVERFLOW;
        }
        return Code::ERROR_CODE_NONE;
    }

    // pass_virtual_time returns how many of n samples exist yet. Time never
    // outruns an open transmitter; with none, it passes no faster than outside.
    int64_t pass_virtual_time(int64_t n)
    {
        int64_t end = _next + n;
        if (_air.transmitter_open) {
            const bool in_burst = _air.in_burst;
            const int64_t written = _air.written;
            end = std::min(end, in_burst ? written : std::max(written, _first + HEAD_START));
        } else if (_next >= _air.written) {
            pause_for(n / _rate);
        }
        _air.advance(end / _rate);
        if (end <= _next) pause_for(5e-4);
        return std::max<int64_t>(end - _next, 0);
    }

    // digitise writes n samples of one lane as they would cross the wire.
    void digitise(size_t lane, Word* wire, int64_t n)
    {
        const bool tuned = _air.rate == _rate && std::abs(_air.frequency - _frequency) < 1e3;
        const int64_t on_air = tuned ? _air.written - _next : 0;
        const float path = PATH * std::pow(10, _air.gain_db / 20);
        const auto channel = [=, to = _channels[lane]](size_t from) {
            return std::polar(path * (to == from ? 0.3f : 1.4f), 2.3f * (2 * to + from + 1));
        };
        const std::complex<float> h0 = channel(0), h1 = channel(1);
        static const Word silence[BLOCK] = {};
        for (int64_t done = 0, count; done < n; done += count) {
            const bool signal = done < on_air;
            count = std::min(BLOCK, (signal ? std::min(n, on_air) : n) - done);
            const auto sent = [&](size_t from) { return signal ? &_air.ring[from][(_next + done) % RING] : silence; };
            mix(wire + done, count, _gain[lane], h0, sent(0), h1, sent(1));
        }
    }

    // mix is one loop that the compiler can vectorise, so that the device
    // leaves a small computer enough time for the receiver under test.
    void mix(Word* __restrict wire, int64_t n, float gain, std::complex<float> h0, const Word* x0, std::complex<float> h1, const Word* x1)
    {
        const float* noise = &_noise[_random() % (NOISE_TABLE - 2 * BLOCK)];
        const float a = h0.real(), b = h0.imag(), c = h1.real(), d = h1.imag();
        const auto quantise = [=, step = _wire_step](float x) {
            const int32_t nearest = int32_t(limit(gain * x, 32500) + 32768.5f) - 32768;
            return (nearest + step / 2) & -step;
        };
        for (int64_t k = 0; k < n; k++) {
            const float i0 = in_phase(x0[k]), q0 = quadrature(x0[k]), i1 = in_phase(x1[k]), q1 = quadrature(x1[k]);
            wire[k] = pack(quantise(noise[k] + a * i0 - b * q0 + c * i1 - d * q1), quantise(noise[BLOCK + k] + b * i0 + a * q0 + d * i1 + c * q1));
        }
    }

    const std::shared_ptr<Bench> _bench;
    Air& _air;
    const std::vector<size_t> _channels;
    const double _rate, _frequency;
    const int32_t _wire_step;
    std::vector<float> _gain, _noise = std::vector<float>(NOISE_TABLE);
    std::vector<Word> _wire;
    std::mt19937 _random;
    uhd::convert::converter::sptr _converter;
    bool _streaming = false, _late = false, _aligned = false;
    int64_t _first = 0, _next = 0, _heard = 0;
    double _ahead = 0, _cpu = 0;
};
