# Why entries differ from the printed ones. The scorecard gives each the first cause that it meets.
- name: n = T = 120
  evidence: >-
    In these rows of Bai, Kao and Ng the signs flip with sigma31, which moves no other row, and
    some digits are ten times those of the entries beside them (s.d. 0.018 beside 0.002).
  entries:
    - {table: [bai_kao_ng_tab1, bai_kao_ng_tab2, bai_kao_ng_tab3, bai_kao_ng_tab4], T: 120, N: 120}
- name: c
  evidence: >-
    Bai, Kao and Ng, Table 2. Elsewhere in that table the Cup columns hardly change from c = 5 to
    c = 10. Here one of the two is printed with another sign or other digits, and ours agrees with
    the other.
  entries:
    - {table: bai_kao_ng_tab2, T: 20, N: 60, c: 10, method: cupbc, metric: sd}
    - {table: bai_kao_ng_tab2, T: 40, N: 120, c: 5, method: [cupbc, cupfm], metric: bias}
    - {table: bai_kao_ng_tab2, T: 60, N: 20, method: [cupbc, cupfm], metric: bias}
    - {table: bai_kao_ng_tab2, T: 60, N: 120, c: 5, method: cupfm, metric: bias}
- name: neighbours
  evidence: >-
    Bai, Kao and Ng. LSDV's s.d. at n = T = 40 is printed as 1.529 between 1.139 and 1.124. At
    n = 60, T = 40 the s.d. of LSDV and two-step FM should double with c, as in the other rows, but
    go from 0.923 and 0.187 to 1.296 and 0.027.
  entries:
    - {table: bai_kao_ng_tab1, T: 40, sigma21: 0, sigma31: 0.8, method: lsdv, metric: sd}
    - {table: bai_kao_ng_tab2, T: 40, N: 60, c: 10, method: [lsdv, two_step_fm], metric: sd}
- name: rounding
  evidence: >-
    The printed figure has one digit. The paper prints both 0.009 and 0.010 for this design.
  entries:
    - {table: bai_kao_ng_tab1, T: 40, sigma21: 0, method: cupbc, metric: sd}
- name: heavy tails
  evidence: >-
    Wagner and Reichold. The RMSE of a cubic on one short series rests on a few extreme draws, and
    a run without them understates its own error. The paper's entries for one design, which N does
    not affect, differ among themselves as much. With 40,000 replications and seed 100, all these
    entries with T up to 100 agree.
  entries:
    - {table: wagner_reichold_tab1, method: first_unit, metric: rmse}
- name: data-dependent b
  evidence: >-
    Frondel et al. The captions' rule for b does not give this column. The NW_T rule (Tables 3, 4
    and 12) and b = 0.02 (Table 11) give most of it, but not all entries with high rho and T up to 200.
  entries:
    - {method: imols_fb_data, T: [100, 200]}
- name: cubic fixed-b
  evidence: >-
    Frondel et al., Table 12. Keeping the first adjusted residual gives these columns in Tables 3, 4
    and 11 and the fixed-b t-values of the application. This table is closer without it at low rho,
    and higher than either version at rho = 0.9.
  entries:
    - {table: frondel_tab12, method: [imols_fb_0.1, imols_fb_0.2]}
