"""What the gallery changes in Brian 2's examples. Both simulators run the changed script."""

# Text that is replaced, by the example's name. These would take Brian minutes to hours.
REPLACED = {
    "Brunel_Wang_2001": {"net.run(4 * second": "net.run(0.5 * second"},
    "Graupner_Brunel_2012": {"POINTS = 41": "POINTS = 3", "run(60 * second": "run(2 * second"},
    "Maass_Natschlaeger_Markram_2002": {
        "N_PAIRS = 200": "N_PAIRS = 2",
        # So few stimuli must be the same ones in each run.
        "net.store()": "net.store(); np.random.set_state(np.random.RandomState(1).get_state())",
    },
    "Nicola_Clopath_2017": {
        "T = 15*second": "T = 1.5*second",
        "imin = 5*second": "imin = 0.5*second",
        "icrit = 10*second": "icrit = 1*second",
    },
    "STDP": {"run(100*second": "run(10*second"},
    "STDP_standalone": {"run(100*second": "run(10*second"},
    "example_6_COBA_with_astro": {"duration = 8*second": "duration = 0.25*second"},
    # Present releases of NumPy and Matplotlib refuse these calls.
    "float_32_64_benchmark": {
        "sum(t for name, t in magic_network.profiling_info)": "sum([t for name, t in magic_network.profiling_info])"
    },
    "example_1_COBA": {"np.in1d(": "np.isin("},
    "coupled_oscillators": {"set_data(r*np.cos(phi), r*np.sin(phi))": "set_data([r*np.cos(phi)], [r*np.sin(phi)])"},
}

# Figures that stand in for the general ones, where those depend on chance or miss the result.
FIGURES = {
    # Which of the two populations wins is a matter of chance.
    "Wang_2002": {
        "spikes of both": "SME1.num_spikes + SME2.num_spikes",
        "resting rate": "(R1.rate_[3000:10000] + R2.rate_[3000:10000]) / 2",
        "potential of interneurons": "popI.V_[:]",
    },
    "Brunel_Wang_2001": {"r_I.rate": "r_I.rate_[:]"},
    "example_1_COBA": {
        "exc_mon": "exc_mon.num_spikes",
        "inh_mon": "inh_mon.num_spikes",
        "state_mon.v": "state_mon.v_",
        "state_mon.g_i": "state_mon.g_i_",
    },
    "coupled_oscillators": {
        "coherence at K = 2": "abs(exp(1j * theta_values[2][:, -10000:]).mean(axis=0))",
        "coherence at K = 4": "abs(exp(1j * theta_values[3][:, -10000:]).mean(axis=0))",
    },
    "Maass_Natschlaeger_Markram_2002": {"liquid state": "states_u", "distance": "list(result.values())"},
    "Graupner_Brunel_2012": {
        f"change of rho at point {point}": f"results[{point}][0] - results[{point}][1]" for point in range(3)
    },
}

# These give nothing but times, so they only have to reach their end.
BENCHMARKS = {"efficient_gaussian_connectivity", "float_32_64_benchmark"}
