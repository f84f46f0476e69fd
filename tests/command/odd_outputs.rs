//! Real outputs that are easy to refuse, misread or pass over.

use crate::scratch::Scratch;

const FOLDER: &str = "shared/data/faults/outputs";

/// Imports one output beside a routing table with some VRFs.
fn import_beside_routes(scratch: &Scratch, file: &str) -> String {
    let table = |vrf: &str| {
        format!("Routing Table: {vrf}\nC 192.0.2.0/24 is directly connected, Ethernet99\n")
    };
    let routes = ["default", "VRF1", "management"].map(table).concat();
    scratch.write("d/r1/routes.txt", format!("Gateway of last resort is not set\n{routes}"));
    scratch.write("d/r1/output.txt", scratch.read(&format!("{FOLDER}/{file}")));
    scratch.import("d").out
}

#[test]
fn every_output_of_the_index_is_read() {
    let Some(scratch) = Scratch::with_shared() else { return };
    let index = scratch.read(&format!("{FOLDER}/index.csv"));
    for file in index.lines().skip(1).filter_map(|row| row.split(',').next()) {
        assert!(!import_beside_routes(&scratch, file).contains("passed over"), "{file}");
    }
}

#[test]
fn they_give_the_addresses_vrfs_routes_and_entries_that_they_show() {
    let Some(scratch) = Scratch::with_shared() else { return };
    #[rustfmt::skip]
    let cases = [
        ("genie/iosxe/ShowStandbyAll/golden_output4.txt", "interfaces", "r1,BDI3147,10.188.109.1/32"),
        ("genie/iosxr/ShowVrrpDetail/golden_output_1.txt", "interfaces", "r1,GigabitEthernet0/2/0/1,12.0.0.1/32"),
        ("ntc/cisco_nxos/show_hsrp_all/cisco_nxos_show_hsrp_all.txt", "interfaces", "r1,Vlan100,192.168.100.193/32"),
        ("ntc/cisco_ios/show_vrrp_brief/cisco_ios_show_vrrpv3_brief.txt", "interfaces", "r1,Gi0/0,10.0.1.1/32"),
        ("genie/ios/ShowVrfDetail/golden_output.txt", "interfaces", "r1@VRF1,Gi0/4.200,"),
        ("genie/iosxr/ShowIpv4VrfAllInterface/golden_output1.txt", "interfaces", "r1@VRF1,GigabitEthernet0/0/0/1,10.1.5.1/24"),
        ("genie/junos/ShowInterfaces/golden_output_3.txt", "interfaces", "r1,ge-0/0/0.0,10.189.5.93/30"),
        ("genie/iosxe/ShowIpRouteWord/golden_output4.txt", "routes", "172.27.147.1"),
        ("ntc/cisco_xr/show_ip_route/cisco_xr_show_ip_route_vrf_all.txt", "routes", "r1@management,0.0.0.0/0,"),
        ("ntc/cisco_ios/show_ip_cef_detail/show_ip_cef_detail_c2800_v2.txt", "routes", "r1,10.158.0.192/29,exit,10.158.0.209 on"),
        ("napalm/show_ip_route_1_0_4_0_255_255_255_0.txt", "routes", "r1,1.0.4.0/24,"),
        ("genie/iosxe/ShowAccessLists/golden_output_3.txt", "filters", "maybe-deny,access list: the name www.msft10.com"),
        ("batfish/arista/arista_acl_show_run_all", "filters", "tcp,22;443,permit"),
        ("batfish/unit-tests/tcpflags", "filters", "1.2.3.4/31,tcp,0x11/0x11,permit"),
        ("batfish/juniper/gh-6149-preprocess", "filters", "filterA,0.0.0.0/0,,deny"),
    ];
    for (file, table, row) in cases {
        import_beside_routes(&scratch, file);
        assert!(scratch.read(&format!("s/{table}.csv")).contains(row), "{file} lacks {row}");
    }
}
