{%- set run_ = dict(
  structure=structure, forcing=forcing, start=start, end=end,
  time_step=time_step, monthly_pet=monthly_pet, spin_up=spin_up, chemistry=chemistry,
  changes=changes, save_state=save_state,
) -%}
{%- set single_ = dict(
  area=area, elevation=elevation, forest=forest, lake=lake,
  lon=lon, lat=lat,
) -%}
{%- set parameters_ = dict(
  pcorr=pcorr, pcalt=pcalt, palt=palt, tcalt=tcalt,
  talt=talt, ecorr=ecorr, maxbas=maxbas, maxbas_peak=maxbas_peak,
  lag=lag, zlake=zlake, klake=klake, elake=elake,
  wsteg=wsteg, icmax=icmax, pevpic=pevpic, ttprec=ttprec,
  csf=csf, ttmelt=ttmelt, cmelt=cmelt, cfr=cfr,
  cwh=cwh, fc=fc, beta=beta, lp=lp,
  spevp=spevp, cflcap=cflcap, lzmin=lzmin, k0=k0,
  k1=k1, k2=k2, k3=k3, uzl=uzl,
  lzl=lzl, dzl=dzl, tti=tti, spcover=spcover,
  cfglacier=cfglacier, fquick=fquick, fdeep=fdeep, kdeep=kdeep,
  faquifer=faquifer, pheqsm=pheqsm, aeqz=aeqz, alkmin=alkmin,
  lzmax=lzmax, alkeq=alkeq, tau=tau, ctz=ctz,
  smpassive=smpassive, plake=plake, blake=blake, kalk=kalk,
  phlime=phlime, limetime=limetime, alksat=alksat, aeqkorr=aeqkorr,
  pco2=pco2, acidcap=acidcap, acidfac=acidfac, orgsites=orgsites,
  kgibb=kgibb, alkalinity_lateral=alkalinity_lateral, young_age=young_age, surface=surface,
  f=f, m=m, d1=d1, d2=d2,
  leakance=leakance, piezo=piezo, s1=s1, b1=b1,
  g=g, b0=b0, s2=s2, b2=b2,
  s3=s3, b3=b3, ksat=ksat, alpha_soil=alpha_soil,
  roots=roots, q_delay=q_delay, bed=bed, rating=rating,
  rating_power=rating_power, drop=drop, km=km, width=width,
  length=length, p_shape=p_shape, beta_shape=beta_shape, x_shape=x_shape,
  tt=tt, cfslope=cfslope, ksi=ksi, cet=cet,
  k_top=k_top, k_upper=k_upper, k_lower=k_lower, suz_limit=suz_limit,
  perc=perc, pelev=pelev, telev=telev, sfcf=sfcf,
  cfmax=cfmax, alpha=alpha, perc_top=perc_top, part=part,
  delay=delay, furban=furban, ffast=ffast, cn=cn,
  smax_fast=smax_fast, k_fast=k_fast, smax_slow=smax_slow, k_slow=k_slow,
  smaxfast=smaxfast, kfast=kfast, smaxslow=smaxslow, kslow=kslow,
) -%}
{%- set states_ = dict(
  wlake=wlake, ic=ic, icsp=icsp, sp=sp,
  wc=wc, sm=sm, lz=lz, ice=ice,
  deep=deep, phsp=phsp, soil_crust=soil_crust, phlz=phlz,
  lake_crust=lake_crust, lime_left=lime_left, soil_acid=soil_acid, alkalinity_canopy=alkalinity_canopy,
  alkalinity_deep=alkalinity_deep, aeqlake=aeqlake, aeqlap=aeqlap, age_deep=age_deep,
  age_lake=age_lake, age_passive=age_passive, young_fraction_lake=young_fraction_lake, young_fraction_passive=young_fraction_passive,
  aeqlaa=aeqlaa, depth=depth, sinking=sinking, suz=suz,
  slz=slz, stz=stz, soil_fast=soil_fast, store_fast=store_fast,
  soil_slow=soil_slow, store_slow=store_slow,
) -%}
{%- set listed_ = dict(
  structure='pulse', forcing='synthetic_weather.csv', time_step='1d', area=100.0,
  forest=0.0, lake=0.0, pcorr=1.0, pcalt=10.0,
  tcalt=0.6, ecorr=1.0, maxbas=1.0, maxbas_peak=0.5,
  lag=0.0, zlake=3000.0, klake=2.0, elake=2.2,
  wsteg=15.0, icmax='{forest: 0, open: 0}', pevpic=1.0, ttprec=0.0,
  csf='{forest: 0.8, open: 1}', ttmelt=0.0, cmelt='{forest: 2, open: 3.5}', cfr=0.05,
  cwh=0.1, fc='150', beta='2', lp='0.7',
  spevp=25.0, cflcap=0.5, lzmin=-30.0, k0='150',
  k1='50', k2='20', k3=10.0, uzl='10',
  lzl=10.0, dzl=5.0, tti=0.0, spcover=0.0,
  cfglacier='1.5', fquick=0.0, fdeep=0.0, kdeep=15.0,
  faquifer=0.0, ic='0', icsp='0', sp='0',
  wc='0', lz='0', ice='0', deep='0',
) -%}
{%- set others_ = dict(
  settings=none, initial_state=none, subbasins=none, range=none,
  dict=none, lipsum=none, cycler=none, joiner=none,
  namespace=none,
) -%}
{%- macro flow(x) -%}
  {%- if x is none %}null
  {%- elif x is number or (x is string and x.startswith("{")) %}{{ x }}
  {%- elif x is string or x is not iterable %}{{ x | string | tojson }}
  {%- elif x is mapping %}{ {% for k, v in x.items() %}{{ flow(k) }}: {{ flow(v) }}, {% endfor %}}
  {%- else %}[{% for item in x %}{{ flow(item) }}, {% endfor %}]
  {%- endif -%}
{%- endmacro -%}
{%- macro given(key, x) -%}
  {{ "yes" if x is defined and flow(x) not in (flow(""), flow(listed_.get(key, ""))) }}
{%- endmacro -%}
{%- macro entries(values, indent="") -%}
  {%- for key, x in values.items() if x is not string or x %}{{ indent ~ key }}: {{ flow(x) }}
{% endfor -%}
{%- endmacro -%}
{%- macro section(key, values, more) -%}
  {{ key }}: { {% for k, x in values.items() if given(k, x) %}{{ k }}: {{ flow(x) }}, {% endfor %}
  {%- if more %}{{ flow(more).strip()[1:-1] }}{% endif %}}
{% endmacro -%}
{%- set is_file_ = initial_state and not flow(initial_state).startswith("{") -%}
{%- set context_ = (self._TemplateReference__context | default({})).parent | default({}) -%}
{%- set known_ = dict(others_, **dict(run_, **dict(single_, **dict(parameters_, **states_)))) -%}
{%- set unused_ -%}
  {%- for key in context_ if key not in known_ %}{{ key }}, {% endfor -%}
  {%- for key, x in single_.items() if subbasins and given(key, x) %}{{ key }}, {% endfor -%}
  {%- for key, x in states_.items() if is_file_ and given(key, x) %}{{ key }}, {% endfor -%}
{%- endset -%}
# Staged by pymt's setup().
{% if unused_ %}# Arguments without effect: {{ unused_[:-2] }}
{% endif -%}
{{ entries(run_) -}}
{{ section("parameters", parameters_, settings) -}}
{% if is_file_ %}{{ entries({"initial_state": initial_state}) -}}
{% else %}{{ section("initial_state", states_, initial_state) }}{% endif -%}
{% if subbasins %}{{ entries({"subbasins": subbasins}) }}{% else %}subbasins:
  - id: catchment
{{ entries(single_, "    ") }}{% endif %}
