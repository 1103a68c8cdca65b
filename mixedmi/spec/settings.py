"""The sections of the analysis file that say how to impute and analyse, whatever the data's layout."""

from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from mixedmi.messages.label_keys import as_label

MAX_IMPUTATIONS = 10_000
MAX_BOOTSTRAP_SAMPLES = 10_000
MAX_FACTORS = 20
MAX_SWEEPS = 200


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _scalar_label(value: object) -> object:
    return value if isinstance(value, list | tuple | dict) else as_label(value)


def _by_arm(value: object) -> object:
    """One message for a wrong value, in place of one for each kind that it might have been."""
    try:
        return value if value == "auto" else TypeAdapter(bool).validate_python(value)
    except ValidationError:
        raise ValueError('Give true, false or "auto".') from None


Label = Annotated[str, BeforeValidator(_scalar_label)]
Labels = Annotated[tuple[Label, ...], BeforeValidator(_listed)]
Where = dict[str, Labels]
"""Column name to the values it may hold; "" is a blank."""

Unit = Literal["days", "weeks", "months", "years"]
EventStrategy = Literal["treatment_policy", "hypothetical", "composite", "while_on_treatment"]
Then = Literal[
    "mar",
    "retrieved_dropout",
    "jump_to_reference",
    "copy_reference",
    "copy_increments",
    "washout",
    "return_to_baseline",
]
Strategy = Literal[Then, "donors"]
Contrast = Literal[
    "mean_difference",
    "risk_difference",
    "odds_ratio",
    "hazard_ratio",
    "rmst_difference",
    "rate_ratio",
    "mcf_ratio",
    "win_ratio",
    "win_odds",
    "net_benefit",
]
WithinArm = Literal[
    "mean",
    "adjusted_mean",
    "mean_change",
    "adjusted_change",
    "proportion",
    "adjusted_proportion",
    "survival",
    "cumulative_incidence",
    "rmst",
    "mcf",
]


class Section(BaseModel):
    """A part of the analysis file: immutable, and strict about unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Assumption(Section):
    """What happens to one outcome after dropout. Where several cover a subject, the first applies."""

    outcome: str
    arms: Labels = ()  # none: every arm
    where: Where = {}  # on columns of the subject table, such as the reason for dropout
    event: Label | None = None  # only the subjects who had the intercurrent event of this name
    strategy: Strategy = "mar"
    donors: Where = {}  # for the "donors" strategy: the subjects whom the models are fitted on
    delta: float = 0.0  # on the model's scale: units, log odds, log hazard or log rate
    delta_carries: bool = False  # a continuous outcome's delta also feeds the later visits


class Imputation(Section):
    m: int = Field(50, ge=2, le=MAX_IMPUTATIONS)
    seed: int = Field(1, ge=0)
    method: Literal["stabilised", "published"] = "stabilised"
    history: Literal["auto", "full", "compact", "last"] = "auto"
    dependence: Literal["full", "reduced", "biomarkers_first"] = "full"
    predictors: dict[str, tuple[str, ...]] = {}  # outcome: the other outcomes it depends on
    gaps: Literal["chained", "past_only", "interpolate"] = "chained"
    iterations: int = Field(10, ge=2, le=MAX_SWEEPS)  # sweeps over what is missing before later data
    by_arm: Annotated[bool | Literal["auto"], BeforeValidator(_by_arm)] = "auto"
    containment: bool = True  # outcomes that contain each other in the data do so in every imputation
    assumptions: tuple[Assumption, ...] = ()


class Analysis(Section):
    methods: tuple[Literal["mi", "naive", "mmrm"], ...] = Field(("mi", "naive", "mmrm"), min_length=1)
    contrasts: bool = True
    confidence: float = Field(0.95, ge=0.5, lt=1)
    inference: Literal["rubin", "bootstrap"] = "rubin"
    bootstrap_samples: int = Field(200, ge=20, le=MAX_BOOTSTRAP_SAMPLES)
    mmrm_model: Literal["adjusted", "visit_only"] = "adjusted"
    mmrm_df: Literal["kenward_roger", "satterthwaite"] = "kenward_roger"
    adjust_for: Labels | None = None  # given, every effect adjusts for these and the outcome's baseline
    strata: Labels = Field((), max_length=MAX_FACTORS)
    subgroups: Labels = Field((), max_length=MAX_FACTORS)
    ties: Literal["efron", "breslow"] = "efron"
    rate_model: Literal["negative_binomial", "lwyy"] = "negative_binomial"
    margins: dict[str, float] = {}  # by outcome: the worst acceptable value of its usual treatment effect
    worse: dict[
        str, Literal["higher", "lower"]
    ] = {}  # by outcome: the side of that effect on which harm lies


class Effect(Section):
    """One row of the estimates table: as a rule, a treatment effect against the reference arm."""

    outcome: str
    estimand: Literal[Contrast, WithinArm] | None = None
    arm: Label | None = None  # default: the first arm after the reference
    time: float | None = None  # default: the outcome's last visit
    level: Label | None = None  # for a proportion of an ordinal or nominal outcome; default: the first


class Variation(Section):
    """Another way to handle the intercurrent events of one name."""

    name: Label
    strategy: EventStrategy = "treatment_policy"
    then: Then = "mar"
    outcomes: Labels = ()  # default: those that the event is for


class Scenario(Section):
    """Assumptions, or other strategies for the intercurrent events, to compare with the main analysis."""

    name: Label = Field(min_length=1)
    assumptions: tuple[Assumption, ...] = ()
    intercurrent_events: tuple[Variation, ...] = ()


class TippingPoint(Effect):
    """A search for the delta at which a treatment effect's significance changes."""

    base: Label | None = None  # the scenario that the delta is added to; default: the main analysis
    vary: Literal["arm", "reference", "both"] = "arm"
    event: Label | None = None  # the delta is only for the dropouts who had this intercurrent event
    tier: str | None = (
        None  # the outcome in a hierarchy that gets the delta; default: the first with dropouts
    )
    arm_range: tuple[float, float] | None = None  # default: proposed from the data
    reference_range: tuple[float, float] | None = None
    points: int = Field(11, ge=3, le=41)


class Sensitivity(Section):
    effects: tuple[Effect, ...] = ()  # to plot under each scenario; default: those of the outcomes they name
    scenarios: tuple[Scenario, ...] = ()
    tipping_points: tuple[TippingPoint, ...] = ()
