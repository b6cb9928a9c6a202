// A module for libuhd that adds the device type "smflow_sim": one board with two
// channels, which keeps those rules of a B210 or an X310 that were read in UHD's
// source. It exercises UHD's C API and multi_usrp, but not those radios' drivers.
//
// Arguments, beside type=smflow_sim:
//   model=x310    in place of a B210
//   model=x410    the same, with that radio's names for its antennas
//   log=FILE      append a line for each burst and close
//   underflow=N   have an X310's underflow once, after N samples

#include <uhd/device.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

#include <map>
#include <numeric>

#include "receiver.hpp"
#include "transmitter.hpp"

namespace {

using Path = uhd::fs_path;
using Names = std::vector<std::string>;
const Path ROOT = "/mboards/0";

class Device : public uhd::device {
public:
    explicit Device(const uhd::device_addr_t& args) : _bench(std::make_shared<Bench>(args)), _clock(_bench->x310 ? 200e6 : 16e6)
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("smflow's simulated USRP");
        _tree->create<std::string>(ROOT / "name").set(_bench->x410 ? "x410 (simulated)" : _bench->x310 ? "X310 (simulated)" : "B210 (simulated)");
        _tree->create<double>(ROOT / "tick_rate").set_publisher([=] { return _clock; });
        _tree->create<uhd::time_spec_t>(ROOT / "time/now").set_publisher([=] { return uhd::time_spec_t(_bench->air->now); });
        add_choice(ROOT / "clock_source", {"internal", "external"}).add_coerced_subscriber([=](const std::string&) {
            _bench->converters_reset = _bench->x310 && _bench->tx_lanes > 0;
        });
        add_choice(ROOT / "time_source", {"internal", "none"});
        add_lock(ROOT / "sensors/ref_locked");
        _bench->rx = add_side("rx", _bench->x410 ? Names{"RX1", "TX/RX0"} : Names{"RX2", "TX/RX"});
        _bench->tx = add_side("tx", {_bench->x410 ? "TX/RX0" : "TX/RX"});
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        prepare_stream(args, _bench->tx_lanes);
        return std::make_shared<Receiver>(_bench, args);
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        prepare_stream(args, _bench->rx_lanes);
        return std::make_shared<Transmitter>(_bench, args);
    }

    bool recv_async_msg(uhd::async_metadata_t&, double) override { return false; }

private:
    void prepare_stream(const uhd::stream_args_t& args, size_t lanes_the_other_way)
    {
        if (_bench->x310 && args.otw_format != "sc16") throw uhd::key_error("cannot find a conversion routine");
        if (!_bench->x310 && lanes_the_other_way > 0 && lanes_the_other_way != args.channels.size())
            throw uhd::runtime_error("b200: 2 RX 1 TX and 1 RX 2 TX configurations not possible");
        choose_clock(args.channels.size());
    }

    // A B210 takes the largest clock that is a power of two times a multiple of
    // every rate set, but not just twice it. Two channels halve the limit.
    void choose_clock(size_t lanes)
    {
        if (_bench->x310 || _rates.empty()) return;
        int64_t base = 1;
        for (const auto& rate : _rates) base = std::lcm(base, std::llround(rate.second));
        const double limit = 61.44e6 / std::max({lanes, _bench->rx_lanes, _bench->tx_lanes});
        if (base > limit) return;
        const double factor = std::exp2(std::floor(std::log2(limit / base)));
        _clock = base * (factor == 2 ? 1 : factor);
        // The mixers keep their frequencies, as far as the new clock lets them.
        for (auto& mixer : _mixers) mixer.second = wrapped(mixer.second);
    }

    double wrapped(double frequency) const { return std::remainder(frequency, _clock); }

    // add_choice makes a property that starts at the first of its options.
    uhd::property<std::string>& add_choice(const Path& path, const Names& options)
    {
        _tree->create<Names>(path / "options").set(options);
        return _tree->create<std::string>(path / "value").set(options[0]);
    }

    // An X410 also takes the names that earlier radios have.
    void add_antenna(const Path& path, const Names& options)
    {
        _tree->create<Names>(path / "options").set(options);
        _tree->create<std::string>(path / "value").set_coercer([=](std::string name) {
            if (_bench->x410) name = name == "RX2" ? "RX1" : name == "TX/RX" ? "TX/RX0" : name;
            if (std::find(options.begin(), options.end(), name) == options.end()) throw uhd::value_error("invalid antenna " + name);
            return name;
        }).set(options[0]);
    }

    // add_number makes a property that silently moves to the nearest value in its range.
    void add_number(const Path& path, const uhd::meta_range_t& range, double initial)
    {
        _tree->create<uhd::meta_range_t>(path / "range").set(range);
        _tree->create<double>(path / "value").set_coercer([=](double value) { return range.clip(value, true); }).set(initial);
    }

    // add_lock makes a sensor that is slow to come true.
    void add_lock(const Path& path)
    {
        _tree->create<uhd::sensor_value_t>(path).set_publisher(
            [=, readings = 0]() mutable { return uhd::sensor_value_t(path.leaf(), ++readings > 2, "locked", "unlocked"); });
    }

    void add_dsp(const Path& dsp)
    {
        _tree->create<uhd::meta_range_t>(dsp / "rate/range").set(uhd::meta_range_t(200e3, 61.44e6));
        _tree->create<double>(dsp / "rate/value")
            .set_publisher([=] { return _rates.count(dsp) ? _clock / std::max(1.0, std::round(_clock / _rates[dsp])) : 1e6; })
            .add_desired_subscriber([=](double rate) { _rates[dsp] = rate, choose_clock(1); });
        _tree->create<uhd::meta_range_t>(dsp / "freq/range").set_publisher([=] {
            return uhd::meta_range_t(-_clock / 2, _clock / 2, _clock / std::exp2(32));
        });
        _tree->create<double>(dsp / "freq/value")
            .set_publisher([=] { return _mixers[dsp]; })
            .add_desired_subscriber([=](double frequency) { _mixers[dsp] = wrapped(frequency); });
    }

    std::function<Tuning(size_t)> add_side(const std::string& side, const Names& antennas)
    {
        const Names slots = _bench->x310 ? Names{"A", "B"} : Names{"A", "A"}, names = _bench->x310 ? Names{"0", "0"} : Names{"A", "B"};
        const auto dsp = [=](size_t channel) { return ROOT / (side + "_dsps") / channel; };
        const auto frontend = [=](const std::string& slot, const std::string& name) { return ROOT / "dboards" / slot / (side + "_frontends") / name; };
        uhd::usrp::subdev_spec_t all;
        for (size_t channel = 0; channel < LANES; channel++) {
            const Path front = frontend(slots[channel], names[channel]), codec = ROOT / (side + "_codecs") / slots[channel] / "gains";
            all.emplace_back(slots[channel], names[channel]);
            if (!_tree->exists(codec)) _tree->create<int>(codec); // multi_usrp lists this folder
            add_dsp(dsp(channel));
            _tree->create<std::string>(front / "name").set("FE");
            add_number(front / "freq", uhd::meta_range_t(50e6, 6e9, 2.384185791015625), 100e6);
            add_number(front / "bandwidth", uhd::meta_range_t(200e3, 56e6), 56e6);
            add_number(front / "gains/PGA", uhd::meta_range_t(0, 31.5, 0.5), 31.5);
            add_antenna(front / "antenna", antennas);
            add_lock(front / "sensors/lo_locked");
        }
        _tree->create<uhd::usrp::subdev_spec_t>(ROOT / (side + "_subdev_spec")).set(all).add_coerced_subscriber([=](const auto& spec) {
            for (const auto& part : spec)
                if (!_tree->exists(frontend(part.db_name, part.sd_name)))
                    throw uhd::value_error("this board has no subdevice " + part.db_name + ":" + part.sd_name);
        });
        return [=, tree = _tree.get(), mixer_sign = side == "rx" ? -1 : 1](size_t channel) {
            const auto read = [=](const Path& path) { return tree->access<double>(path / "value").get(); };
            const Path front = frontend(slots.at(channel), names.at(channel));
            return Tuning{read(dsp(channel) / "rate"), read(front / "freq") + mixer_sign * read(dsp(channel) / "freq"), read(front / "gains/PGA")};
        };
    }

    const std::shared_ptr<Bench> _bench;
    double _clock;
    std::map<std::string, double> _rates, _mixers; // of each DSP: the rate asked for, and the frequency in force
};

// UHD shares one device among those who find the same address, as it does a real one.
uhd::device_addrs_t find_simulated(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != "smflow_sim") return {};
    return {hint};
}

} // namespace

UHD_STATIC_BLOCK(register_smflow_sim)
{
    uhd::device::register_device(
        find_simulated, [](const uhd::device_addr_t& args) { return std::make_shared<Device>(args); }, uhd::device::USRP);
}
