// A module for libuhd that adds the device type "smflow_sim": two USRP-2920 on
// a MIMO cable, or with model=b210 one board with two channels. It exercises
// UHD's C API and multi_usrp, but no network transport.
//
// Arguments, beside type=smflow_sim:
//   realtime      follow the wall clock, with true overflow and underflow
//   air=FILE      share the air with another process
//   log=FILE      append a line for each start, end and close
//   unplug=CABLE  power, ref, mimo, pps or pps1
//   late=N        refuse the first N starts as late
//   overflow=N, drop=N, timeout=N, underflow=N, vanish=N
//                 have that fault once, after N samples

#include <uhd/device.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

#include "receiver.hpp"
#include "transmitter.hpp"

namespace {

using Path = uhd::fs_path;
using Names = std::vector<std::string>;
constexpr double TICK_RATE = 100e6;

class Device : public uhd::device {
public:
    explicit Device(const uhd::device_addr_t& args) : _bench(std::make_shared<Bench>(args))
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        _tree->create<std::string>("/name").set("smflow's simulated USRP");
        for (size_t b = 0; b < _bench->boards.size(); b++) add_board(b);
        _bench->rx = add_side("rx", {"RX2", "TX/RX"}, 31.5);
        _bench->tx = add_side("tx", {"TX/RX"}, 31);
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        check(args);
        return std::make_shared<Receiver>(_bench, args);
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        check(args);
        return std::make_shared<Transmitter>(_bench, args);
    }

    bool recv_async_msg(uhd::async_metadata_t&, double) override { return false; }

private:
    void check(const uhd::stream_args_t& args) const
    {
        if (args.cpu_format != "fc32") throw uhd::value_error("only fc32 is simulated");
        if (args.otw_format != "sc16" && args.otw_format != "sc8" && !(_bench->one_board && args.otw_format == "sc12"))
            throw uhd::value_error("this device has no wire format " + args.otw_format);
    }

    // add_choice makes a property that takes only one of its options.
    uhd::property<std::string>& add_choice(const Path& path, const Names& options)
    {
        _tree->create<Names>(path / "options").set(options);
        return _tree->create<std::string>(path / "value")
            .set_coercer([=](const std::string& value) {
                if (std::find(options.begin(), options.end(), value) == options.end())
                    throw uhd::value_error(value + " is no option for " + path);
                return value;
            })
            .set(options[0]);
    }

    // add_number makes a property that silently moves to the nearest value in its range.
    void add_number(const Path& path, const uhd::meta_range_t& range, double initial)
    {
        _tree->create<uhd::meta_range_t>(path / "range").set(range);
        _tree->create<double>(path / "value").set_coercer([=](double value) { return range.clip(value, true); }).set(initial);
    }

    // add_lock makes a sensor that is slow to come true.
    void add_lock(const Path& path, bool cabled)
    {
        _tree->create<uhd::sensor_value_t>(path).set_publisher([=, readings = 0]() mutable {
            _bench->control();
            return uhd::sensor_value_t(path.leaf(), cabled && ++readings > 2, "locked", "unlocked");
        });
    }

    void add_board(size_t b)
    {
        const Path root = Path("/mboards") / b;
        const bool b210 = _bench->one_board;
        _tree->create<std::string>(root / "name").set(b210 ? "B210 (simulated)" : "N210r4 (simulated)");
        _tree->create<double>(root / "tick_rate").set(TICK_RATE);
        _tree->create<uhd::time_spec_t>(root / "time/now").set_publisher([=] {
            _bench->control();
            const double ahead = _bench->ahead(b);
            return uhd::time_spec_t(_bench->now() + ahead);
        });
        _tree->create<uhd::time_spec_t>(root / "time/pps")
            .set_publisher([=] { return uhd::time_spec_t(_bench->last_pps(b)); })
            .add_coerced_subscriber([=](const uhd::time_spec_t& t) { _bench->set_time_next_pps(b, t.get_real_secs()); });
        add_choice(root / "clock_source", b210 ? Names{"internal", "external"} : Names{"internal", "external", "mimo"});
        add_choice(root / "time_source", b210 ? Names{"none", "internal", "external"} : Names{"none", "external", "mimo"})
            .add_coerced_subscriber([=](const std::string& source) { _bench->boards[b].time_source = source; });
        add_lock(root / "sensors/ref_locked", _bench->unplugged != "ref");
        if (!b210) add_lock(root / "sensors/mimo_locked", b > 0 && _bench->unplugged != "mimo");
    }

    // An N210 divides its clock by 4 to 512, in coarser steps above 128.
    uhd::meta_range_t rates() const
    {
        if (_bench->one_board) return uhd::meta_range_t(200e3, 30.72e6);
        uhd::meta_range_t rates;
        for (int divisor = 512; divisor >= 4; divisor -= divisor > 256 ? 4 : divisor > 128 ? 2 : 1)
            rates.push_back(uhd::range_t(TICK_RATE / divisor));
        return rates;
    }

    Tuning add_side(const std::string& side, const Names& antennas, double max_gain)
    {
        const bool b210 = _bench->one_board;
        std::vector<Path> dsps, frontends;
        for (size_t channel = 0; channel < LANES; channel++) {
            const Path root = Path("/mboards") / (b210 ? 0 : channel);
            const Path dsp = root / (side + "_dsps") / (b210 ? channel : 0);
            const Path frontend = root / "dboards/A" / (side + "_frontends") / (!b210 ? "0" : channel == 0 ? "A" : "B");
            if (!b210 || channel == 0) add_subdevices(root, side, b210 ? "A:A A:B" : "A:0");
            add_number(dsp / "rate", rates(), 1e6);
            add_number(dsp / "freq", uhd::meta_range_t(-TICK_RATE / 2, TICK_RATE / 2, TICK_RATE / std::pow(2, 32)), 0);
            _tree->create<std::string>(frontend / "name").set(b210 ? "FE" : "WBXv3");
            add_number(frontend / "freq", uhd::meta_range_t(68.75e6, 2.2e9, 6103.515625), 1e9);
            add_number(frontend / "bandwidth", b210 ? uhd::meta_range_t(200e3, 56e6) : uhd::meta_range_t(40e6, 40e6), 56e6);
            add_number(frontend / "gains/PGA0", uhd::meta_range_t(0, max_gain, 0.5), max_gain);
            add_choice(frontend / "antenna", antennas);
            add_lock(frontend / "sensors/lo_locked", true);
            dsps.push_back(dsp);
            frontends.push_back(frontend);
        }
        const auto read = [tree = _tree.get()](const Path& path) { return tree->access<double>(path / "value").get(); };
        const double mixer_sign = side == "rx" ? -1 : 1;
        return {
            [=](size_t channel) { return read(dsps.at(channel) / "rate"); },
            [=](size_t channel) { return read(frontends.at(channel) / "freq") + mixer_sign * read(dsps[channel] / "freq"); },
            [=](size_t channel) { return read(frontends.at(channel) / "gains/PGA0"); },
        };
    }

    void add_subdevices(const Path& root, const std::string& side, const std::string& initial)
    {
        using Spec = uhd::usrp::subdev_spec_t;
        _tree->create<int>(root / (side + "_codecs/A/gains")); // multi_usrp lists this folder
        _tree->create<Spec>(root / (side + "_subdev_spec"))
            .set(Spec(initial))
            .add_coerced_subscriber([=](const Spec& spec) {
                for (const auto& part : spec)
                    if (!_tree->exists(root / "dboards" / part.db_name / (side + "_frontends") / part.sd_name))
                        throw uhd::value_error("this board has no subdevice " + part.db_name + ":" + part.sd_name);
            });
    }

    const std::shared_ptr<Bench> _bench;
};

// UHD shares one device among those who find the same address, as it does a real one.
uhd::device_addrs_t find_simulated(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != "smflow_sim" || hint.get("unplug", "") == "power") return {};
    return {hint};
}

} // namespace

UHD_STATIC_BLOCK(register_smflow_sim)
{
    uhd::device::register_device(
        find_simulated, [](const uhd::device_addr_t& args) { return std::make_shared<Device>(args); }, uhd::device::USRP);
}
