# @package _global_
application:
  common: {trend: ct, kernel: qs}
  samples:
    countries:
      first: 1870
      last: 2009
      each: true
      units: [Australia, Austria, Belgium, Canada, Denmark, Finland, France, Germany, Italy, Japan,
              New Zealand, Norway, Portugal, Spain, Sweden, Switzerland, United Kingdom, United States]
