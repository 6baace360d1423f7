import mne
import numpy as np
import pytest
from scipy.spatial import ConvexHull, KDTree

from coupleflow.cohorts.electrodes import place_electrodes
from coupleflow.coupling.recording import source_coupling
from coupleflow.coupling.settings import CouplingSettings
from coupleflow.coupling.wavelets import real_cross_spectra
from coupleflow.errors import InputError
from coupleflow.simulation.fields import brain_patterns, seated_head
from coupleflow.simulation.signals import Signals
from coupleflow.sources import template
from coupleflow.sources.alignment import align_template
from coupleflow.sources.filters import spectral_filters
from coupleflow.sources.forward import Head, compute_lead_field, require_fit
from coupleflow.sources.geometry import CENTRE
from coupleflow.sources.head_model import scaled
from coupleflow.sources.inverse import unit_gain_filters
from coupleflow.sources.records import Shell
from coupleflow.sources.settings import SourceSettings
from tests.helpers import untouched


def eeg_info():
    names = mne.channels.make_standard_montage("biosemi64").ch_names
    raw = mne.io.RawArray(np.zeros((64, 10)), mne.create_info(names, 200, "eeg"))
    place_electrodes(raw)
    return raw.info


def meg_info(system="ctf151"):
    return seated_head(system, 200.0, np.random.default_rng(0))


def on_template(info, datatype, shell, model):
    head = Head.of_template(info, shell, model)
    require_fit(info, datatype, head)
    return compute_lead_field(info, datatype, head)


def mne_forward(info, shell, model):
    alignment, positions = align_template(info), shell.position_mm / 1000
    points = {"rr": positions * alignment.scale, "nn": np.tile([0, 0, 1.0], (len(positions), 1))}
    return mne.make_forward_solution(
        info,
        mne.Transform("mri", "head", alignment.rigid),
        mne.setup_volume_source_space(pos=points),
        scaled(model, alignment.scale),
    )


def test_the_shell_is_even_and_lies_under_the_cortex(shell):
    points, pial = shell.position_mm, template.pial_surface()[0] * 1000
    assert points.shape == (457, 3)
    spacing = KDTree(points).query(points, 5)[0][:, 1:]
    assert 10 < spacing.mean() < 12.5
    assert spacing.min() > 6
    planes = ConvexHull(pial).equations
    np.testing.assert_allclose((points @ planes[:, :3].T + planes[:, 3]).max(axis=1), -7, atol=0.1)
    assert abs(np.sum(points[:, 0] > 0) - 457 / 2) < 20


def test_the_shell_never_changes(shell):
    """Saved bases depend on these very points."""
    tenths = np.round(shell.position_mm * 10).astype(int)
    assert (tenths * np.arange(1, 458)[:, None]).sum(axis=0).tolist() == [
        18475279,
        -6188135,
        15439385,
    ]


def test_the_template_follows_the_size_of_the_fiducials():
    left, nasion, right = template.fiducials() * 0.9
    info = meg_info().set_montage(mne.channels.make_dig_montage(lpa=left, nasion=nasion, rpa=right))
    moved = mne.transforms.apply_trans(align_template(info).template_to_head, template.fiducials())
    np.testing.assert_allclose(moved, [point["r"] for point in info["dig"]], atol=1e-6)


def test_a_scaled_model_equals_one_solved_at_that_size(shell, meg_model):
    few, info = Shell(shell.position_mm[::40]), meg_info()
    layers = scaled(meg_model, align_template(info).scale)["surfs"]
    solved = scaled(mne.make_bem_solution(layers), 1 / align_template(info).scale)
    ours, fresh = (on_template(info, "meg", few, m).gain for m in (meg_model, solved))
    assert np.linalg.norm(ours - fresh) < 1e-5 * np.linalg.norm(fresh)


def test_a_head_that_sticks_through_the_helmet_is_refused(shell, meg_model):
    info = meg_info()
    info["dev_head_t"]["trans"][2, 3] -= 0.05
    with pytest.raises(InputError, match="MEG sensors lie inside"):
        on_template(info, "meg", shell, meg_model)


def test_eeg_fields_resemble_those_of_a_layered_sphere(shell, eeg_model):
    upper, info = Shell(shell.position_mm[shell.position_mm[:, 2] > 30][::6]), eeg_info()
    lead_field = on_template(info, "eeg", upper, eeg_model)
    centre = mne.transforms.apply_trans(lead_field.template_to_head, CENTRE)
    positions = mne.transforms.apply_trans(lead_field.template_to_head, upper.position_mm / 1000)
    sources = mne.setup_volume_source_space(pos={"rr": positions, "nn": np.ones_like(positions)})
    sphere = mne.make_sphere_model(centre, 0.1)
    theirs = mne.make_forward_solution(info, None, sources, sphere)["sol"]["data"]
    ours = lead_field.gain.reshape(64, -1)
    ours, theirs = ours - ours.mean(axis=0), theirs - theirs.mean(axis=0)
    assert (
        np.median([np.corrcoef(a, b)[0, 1] for a, b in zip(ours.T, theirs.T, strict=True)]) > 0.95
    )
    assert 0.5 < np.linalg.norm(ours) / np.linalg.norm(theirs) < 2


@pytest.mark.parametrize("datatype", ["meg", "eeg"])
def test_filters_agree_with_mne(request, shell, datatype):
    info, rng = meg_info() if datatype == "meg" else eeg_info(), np.random.default_rng(0)
    few, model = Shell(shell.position_mm[::8]), request.getfixturevalue(f"{datatype}_model")
    lead_field = on_template(info, datatype, few, model)
    channels = len(lead_field.channel)
    patterns = lead_field.gain.reshape(channels, -1) * 1e-8 * rng.random(3 * len(few.position_mm))
    spectrum = patterns @ patterns.T
    spectrum += 0.01 * np.trace(spectrum) / channels * np.eye(channels)
    cleaning = untouched(info.ch_names, 1, 200.0, scale=np.sqrt(np.trace(spectrum) / channels))
    ours = spectral_filters(lead_field, cleaning, [10.0], spectrum[None], SourceSettings()).weights[
        0
    ]

    upper = spectrum[np.triu_indices(channels)].astype(complex)[:, None]
    theirs = mne.beamformer.make_dics(
        info,
        mne_forward(info, few, model),
        mne.time_frequency.CrossSpectralDensity(upper, info.ch_names, [10.0], 1),
        reg=0.05,
        pick_ori="max-power",
        reduce_rank=datatype == "meg",
        depth=None,
        rank="full",
    )["weights"][0].real
    theirs *= np.sign(np.sum(ours * theirs, axis=1))[:, None]
    assert (np.linalg.norm(ours - theirs, axis=1) / np.linalg.norm(theirs, axis=1)).max() < 1e-3


def test_gain_stays_one_after_cleaning_has_removed_components():
    rng = np.random.default_rng(0)
    gain, mixing = rng.standard_normal((20, 7, 3)), rng.standard_normal((20, 20))
    operator = np.eye(20) - mixing[:, :4] @ np.linalg.inv(mixing)[:4]
    cleaned = np.tensordot(operator, gain, axes=1)
    spectrum = operator @ mixing @ mixing.T @ operator.T
    filters, orientation = unit_gain_filters(cleaned, spectrum, 16, 0.05, 3)
    np.testing.assert_allclose(np.einsum("sc,csd,sd->s", filters, cleaned, orientation), 1)
    assert np.abs(filters @ np.linalg.eigh(spectrum)[1][:, :4]).max() < 1e-8


def _through_filters(data, lead_field, settings, scale):
    cleaning = untouched(lead_field.channel, data.shape[1], 200.0, scale=scale)

    def read(start, stop):
        return data[:, start:stop]

    spectra = real_cross_spectra(read, cleaning, settings)
    filters = spectral_filters(
        lead_field, cleaning, settings.frequencies, spectra, SourceSettings()
    )
    return source_coupling(read, cleaning, filters, settings)[0], filters, cleaning


@pytest.mark.parametrize("system", ["ctf151", "neuromag"])
def test_a_dipole_is_recovered_at_its_place_and_strength(shell, meg_model, system):
    info, rng = meg_info(system), np.random.default_rng(1)
    lead_field = on_template(info, "meg", shell, meg_model)
    source = KDTree(shell.position_mm).query([-45, -20, 50])[1]
    pattern = lead_field.gain[:, source] @ np.linalg.svd(lead_field.gain[:, source])[2][:1].T
    sphere = brain_patterns(info, shell.position_mm[[source, source]], np.array([0, np.pi / 2]))
    moment, misfit, *_ = np.linalg.lstsq(sphere, pattern)
    assert np.linalg.norm(moment) == pytest.approx(1, abs=0.1)
    assert misfit < 0.03 * np.sum(pattern**2)
    noise = np.where(np.array(info.get_channel_types()) == "grad", 4e-11, 8e-13)[:, None]
    # A beamformer cancels part of its source unless windows far outnumber channels.
    data = pattern * 4e-8 * np.cos(2 * np.pi * 32 * np.arange(60_000) / 200)
    data += noise * rng.standard_normal(data.shape)
    coupling, filters, cleaning = _through_filters(
        data, lead_field, CouplingSettings(min_hz=32, max_hz=32), noise[:, 0]
    )
    noise_gain = np.sum((filters.weights[0] * cleaning.channel_scale) ** 2, axis=1)
    peak = np.argmax(coupling.power[0] / noise_gain)
    assert np.linalg.norm(shell.position_mm[peak] - shell.position_mm[source]) < 13
    assert np.sqrt(coupling.power[0, source]) == pytest.approx(4e-8, rel=0.15)


def test_independent_sources_show_no_coupling_however_much_they_leak(shell, meg_model):
    info, rng = meg_info(), np.random.default_rng(2)
    lead_field = on_template(info, "meg", Shell(shell.position_mm[::4]), meg_model)
    patterns = brain_patterns(info, shell.position_mm[1::9], rng.uniform(0, np.pi, 51))
    data = patterns @ Signals(400, 200, rng).background(51, 1.0) * 1e-8
    coupling, filters, _ = _through_filters(
        data, lead_field, CouplingSettings(min_hz=16, max_hz=16), data.std()
    )
    pairs = np.triu_indices(115, 1)
    assert np.abs(np.corrcoef(filters.weights[0] @ data)[pairs]).max() > 0.8
    # About 2,800 independent windows leave a sampling error near 0.015.
    assert abs(coupling.amplitude[0][pairs].mean()) < 0.003
    assert np.abs(coupling.amplitude[0]).max() < 0.06
    assert coupling.phase[0].max() < 0.1


def test_the_head_shape_mends_misplaced_fiducials():
    rng, (scalp, _) = np.random.default_rng(0), template.surface("head")
    truth = align_template(meg_info()).template_to_head
    fiducials = mne.transforms.apply_trans(truth, template.fiducials()) + rng.normal(
        0, 0.007, (3, 3)
    )
    shape = mne.transforms.apply_trans(truth, scalp[::7]) + rng.normal(0, 0.001, scalp[::7].shape)
    shape[shape[:, 2].argsort()[-3:]] *= 1.5

    def error(**more):
        points = dict(zip(("lpa", "nasion", "rpa"), fiducials, strict=True)) | more
        info = meg_info().set_montage(mne.channels.make_dig_montage(**points, coord_frame="head"))
        found = align_template(info).template_to_head
        return np.linalg.norm(
            scalp @ (found - truth)[:3, :3].T + (found - truth)[:3, 3], axis=1
        ).mean()

    assert error(hsp=shape) < min(0.004, error() / 2)
