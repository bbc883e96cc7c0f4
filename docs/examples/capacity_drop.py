"""How much capacity does slow-to-start cost? A small study, from sweep to figure."""

import ca_core

study = ca_core.sweep(
    "nasch,bjh",
    ps=[0, 0.25, 0.5, 0.75],
    density="0.3:0.55:0.025",
    steps=20_000,
    samples=5,
    observe="flux",
    seed=1,
    out="capacity.json",
    resume=True,
)

flux, error, density = study.values("flux"), study.errors("flux"), study.axis("density")
for ps in sorted(set(study.axis("ps"))):
    peak = (flux * (study.axis("ps") == ps)).argmax()
    print(f"ps = {ps}: at most {flux[peak]:.4f} +- {error[peak]:.4f}, near c = {density[peak]}")

study.plot("capacity.png")
