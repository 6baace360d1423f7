"""The papers that a methods text may cite. Only those that it does cite are listed."""

_REFERENCES = {
    "Abrahamsen and Hansen 2011": "A cure for variance inflation in high dimensional kernel "
    "principal component analysis. Journal of Machine Learning Research 12, 2027–2044.",
    "Avants et al. 2008": "Medical Image Analysis 12, 26–41. doi:10.1016/j.media.2007.06.004",
    "Benjamini and Hochberg 1995": "Controlling the false discovery rate. Journal of the Royal "
    "Statistical Society B 57, 289–300.",
    "Besag and Clifford 1991": "Sequential Monte Carlo p-values. Biometrika 78, 301–304.",
    "Mutanen et al. 2016": "Recovering TMS-evoked EEG responses masked by muscle artifacts. "
    "NeuroImage 139, 157–166.",
    "Mutanen et al. 2018": "Automatic and robust noise suppression in EEG and MEG: the SOUND "
    "algorithm. NeuroImage 166, 135–151.",
    "Pascual-Marqui 2007": "Instantaneous and lagged measurements of linear and nonlinear "
    "dependence between groups of multivariate time series. arXiv:0711.1455",
    "Freedman and Lane 1983": "A nonstochastic interpretation of reported significance levels. "
    "Journal of Business and Economic Statistics 1, 292–298.",
    "Gross et al. 2001": "Dynamic imaging of coherent sources. PNAS 98, 694–699. "
    "doi:10.1073/pnas.98.2.694",
    "Hipp et al. 2012": "Large-scale cortical correlation structure of spontaneous oscillatory "
    "activity. Nature Neuroscience 15, 884–890. doi:10.1038/nn.3101",
    "Larson-Prior et al. 2013": "Adding dynamics to the Human Connectome Project with MEG. "
    "NeuroImage. doi:10.1016/j.neuroimage.2013.05.056",
    "Ledoit and Wolf 2004": "Journal of Multivariate Analysis 88, 365–411.",
    "Perrin et al. 1989": "Spherical splines for scalp potential and current density mapping. "
    "Electroencephalography and Clinical Neurophysiology 72, 184–187.",
    "Pascual-Marqui et al. 2011": "Assessing interactions in the brain with exact low-resolution "
    "electromagnetic tomography. Philosophical Transactions A 369, 3768–3784. "
    "doi:10.1098/rsta.2011.0081",
    "Hämäläinen and Ilmoniemi 1994": "Interpreting magnetic fields of the brain: minimum norm "
    "estimates. Medical and Biological Engineering and Computing 32, 35–42. doi:10.1007/BF02512476",
    "Trujillo-Barreto et al. 2004": "Bayesian model averaging in EEG/MEG imaging. NeuroImage 21, "
    "1300–1319. doi:10.1016/j.neuroimage.2003.11.008",
    "Prado et al. 2023": "Harmonized multi-metric and multi-centric assessment of EEG source space "
    "connectivity for dementia characterization. Alzheimer's & Dementia: DADM 15, e12455. "
    "doi:10.1002/dad2.12455",
    "Antonakakis et al. 2017": "Reconfiguration of dominant coupling modes in mild traumatic brain "
    "injury mediated by δ-band activity. Neuroscience 356, 275–286. "
    "doi:10.1016/j.neuroscience.2017.05.032",
    "Bassett et al. 2009": "Cognitive fitness of cost-efficient brain functional networks. PNAS "
    "106, 11747–11752.",
    "He et al. 2005": "Laplacian score for feature selection. Advances in Neural Information "
    "Processing Systems.",
    "Glim et al. 2019": "Phase-amplitude coupling of neural oscillations can be effectively probed "
    "with concurrent TMS-EEG. Neural Plasticity, 6263907.",
    "Voytek et al. 2013": "A method for event-related phase/amplitude coupling. NeuroImage 64, "
    "416–424.",
    "Tangwiriyasakul et al. 2019": "Tensor decomposition of TMS-induced EEG oscillations reveals "
    "data-driven profiles of antiepileptic drug effects. Scientific Reports 9, 17057. "
    "doi:10.1038/s41598-019-53565-9",
    "Escudero et al. 2011": "Quantitative evaluation of artifact removal in real "
    "magnetoencephalogram signals with blind source separation. Annals of Biomedical Engineering "
    "39, 2274–2286.",
    "Pion-Tonachini et al. 2019": "ICLabel. NeuroImage.",
    "Siems et al. 2022": "Multistage classification identifies altered cortical phase- and "
    "amplitude-coupling in Multiple Sclerosis. NeuroImage. doi:10.1016/j.neuroimage.2022.119752",
    "Treacher et al. 2021": "MEGnet. NeuroImage. doi:10.1016/j.neuroimage.2021.118402",
    "Vinck et al. 2011": "NeuroImage 55, 1548–1565. doi:10.1016/j.neuroimage.2011.01.055",
}


class Citations:
    def __init__(self) -> None:
        self.cited: dict[str, str] = {}

    def cite(self, key: str) -> str:
        self.cited[key] = _REFERENCES[key]
        return f"({key})"
