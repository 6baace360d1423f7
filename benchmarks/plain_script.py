"""From EDF to coupling as a researcher would write it with MNE, in one process.

python benchmarks/plain_script.py OUTPUT RECORDING.edf ...
"""

import sys
from pathlib import Path

import mne
import numpy as np
from mne.beamformer import make_dics
from mne.time_frequency import CrossSpectralDensity, tfr_array_morlet
from mne_connectivity import envelope_correlation

SOURCES, CYCLES, FREQUENCIES = 200, 5.83, 2 ** np.arange(1.5, 4.76, 0.25)
mne.set_log_level("error")
output, forward = Path(sys.argv[1]), None
for path in map(Path, sys.argv[2:]):
    raw = mne.io.read_raw_edf(path, preload=True).set_montage("standard_1020", match_case=False)
    raw.filter(1, None).notch_filter(50).set_eeg_reference(projection=True).apply_proj()
    ica = mne.preprocessing.ICA(len(raw.ch_names) - 1, rng=0).fit(raw)
    ica.apply(raw, exclude=ica.find_bads_eog(raw, raw.ch_names[0])[0])
    if forward is None:
        sphere = mne.make_sphere_model("auto", "auto", raw.info)
        normals = np.random.default_rng(0).standard_normal((SOURCES, 3))
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        places = {"rr": sphere["r0"] + 0.7 * sphere.radius * normals, "nn": normals}
        sources = mne.setup_volume_source_space(pos=places)
        forward = mne.make_forward_solution(raw.info, None, sources, sphere)
    matrices, sampling_hz = [], raw.info["sfreq"]
    for hz in FREQUENCIES:
        step = max(1, round(CYCLES / (4 * np.pi * hz) * sampling_hz))
        z = tfr_array_morlet(raw.get_data()[None], sampling_hz, [hz], CYCLES, decim=step)[0, :, 0]
        upper = (z @ z.conj().T / z.shape[1])[np.triu_indices(len(z))]
        csd = CrossSpectralDensity(upper, raw.ch_names, hz, 1, projs=raw.info["projs"])
        z = make_dics(raw.info, forward, csd, pick_ori="max-power")["weights"][0] @ z
        amplitude = envelope_correlation(z[None], log=True, absolute=False).get_data("dense")
        lags = ((seed * z.conj()).imag for seed in z)
        phase = [np.abs(lag.sum(axis=1)) / (np.abs(lag).sum(axis=1) + 1e-300) for lag in lags]
        matrices.append([amplitude[0, :, :, 0], phase])
    np.save(output / path.stem, np.float32(matrices))
